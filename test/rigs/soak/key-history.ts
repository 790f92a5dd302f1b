import { Allowances } from './allowances.js';
import { CasHistory } from './cas-history.js';
import {
  type Answer,
  begun,
  Breach,
  type Read,
  type Sender,
  type Write,
  type WriteOutcome,
} from './operations.js';
import { type Origin, originOf } from './values.js';

/** The gateways' `--timeout`. */
export const GATEWAY_TIMEOUT_MS = 2000;
/** How long the protocol lets a copy with no deadline live, and a margin. */
const OLDEST_LIFETIME_MS = 1200 + 300;
/** Kept for longer than any read needs them, so that a failure can show them. */
const KEPT_AS_EVIDENCE = 128;

function isOverBefore({ overAt, gateway, readAt = overAt }: Write, later: Write): boolean {
  return (gateway === later.gateway ? readAt : overAt) < later.start;
}

function wasRefused({ outcome }: Write): boolean {
  return outcome === 'not stored' || outcome === 'changed';
}

function removes({ kind }: Write): boolean {
  return kind === 'delete' || kind === 'loss';
}

/**
 * Checks that one key is a regular register, as events happen: a read may return any write but one
 * that was superseded before the read began. Events must come in order of time.
 */
export class KeyHistory {
  /** Writes that a read which begins now may return. */
  private current: Write[] = [];
  /** The others, in the order that they ceased to be current. */
  private readonly retired = new Map<number, Write>();
  /** Oldest first. */
  private readonly reading = new Set<Read>();
  /** What absence stands for while no current write removes the key. */
  private lastRemoval: Write;
  /** By deployment: of the acknowledged writes, the last to begin. */
  private readonly newest = new Map<number | undefined, Write>();
  private serials = 0;
  private readonly casHistory: CasHistory;
  /** Most reads find what the last did, which then need not be taken apart again. */
  private lastValue?: string;
  private lastOrigin?: Origin;

  constructor(
    private readonly key: string,
    private readonly allowances = new Allowances(),
  ) {
    this.casHistory = new CasHistory(allowances);
    this.lastRemoval = this.beginWrite('loss', { name: 'the start' }, 0);
    this.lastRemoval.overAt = 0;
  }

  get writesKept(): number {
    return this.current.length + this.retired.size;
  }

  beginWrite(kind: Write['kind'], sender: Sender, start: number): Write {
    return this.begin(kind, this.serials++, sender, start);
  }

  /** A `set` of the bytes that the read found. */
  beginRewrite(read: Read, sender: Sender, start: number): Write {
    const { serial } = this.originOf(read.answer?.value as string) as Origin;
    return this.begin('set', serial, sender, start);
  }

  beginCas(read: Read, sender: Sender, start: number): Write {
    const write = this.beginWrite('cas', sender, start);
    this.casHistory.begin(write, read);
    return write;
  }

  endWrite(write: Write, outcome: WriteOutcome, end: number): void {
    write.outcome = outcome;
    write.end = end;
    if (outcome === 'acknowledged' || outcome === 'failed' || outcome === 'noreply')
      write.overAt = end;
    if (outcome === 'acknowledged') {
      this.casHistory.acknowledge(write);
      if (!this.allowances.mayUndo(write)) this.supersedeWith(write);
    }
    if (!wasRefused(write)) return;
    this.current = this.current.filter((other) => other !== write);
    this.retire(write);
    if (write.firstSeenBy) throw refused(write, write.firstSeenBy);
  }

  /** Takes the time at which an unanswered write's `givenUp` resolved. */
  senderGaveUp(write: Write, time: number): void {
    if (write.outcome === 'failed in 0.1') write.overAt = time + OLDEST_LIFETIME_MS;
    else [write.readAt, write.overAt] = [time, time + GATEWAY_TIMEOUT_MS];
  }

  /** From `time`, not even the switch may have a value that was acknowledged before the loss. */
  forget(loss: Write, time: number): void {
    loss.end = time;
    this.supersede(loss, ({ outcome, end }) => outcome === 'acknowledged' && end < loss.start);
  }

  beginRead(sender: Sender, start: number): Read {
    const follows = this.newest.get(sender.deployment);
    const read: Read = { kind: 'get', follows, ...begun(this.key, sender, start) };
    this.reading.add(read);
    return read;
  }

  endRead(read: Read, answer: Answer, end: number): void {
    read.answer = answer;
    read.end = end;
    this.reading.delete(read);
    if (answer.value !== undefined) this.checkValue(read, answer.value);
    else if (answer.outcome === 'absent') this.checkAbsence(read);
  }

  private begin(kind: Write['kind'], serial: number, sender: Sender, start: number): Write {
    const write = { kind, serial, overAt: Infinity, ...begun(this.key, sender, start) };
    this.current.push(write);
    return write;
  }

  private originOf(value: string): Origin | undefined {
    if (value !== this.lastValue) [this.lastValue, this.lastOrigin] = [value, originOf(value)];
    return this.lastOrigin;
  }

  private checkValue(read: Read, value: string): void {
    const origin = this.originOf(value);
    if (!origin) throw new Breach('a read returned a torn or invented value', [read]);
    if (origin.key !== this.key) throw new Breach('a read returned another key’s value', [read]);
    const write =
      this.current.find(({ serial }) => serial === origin.serial) ??
      this.retired.get(origin.serial);
    if (origin.serial >= this.serials || (write && removes(write)))
      throw new Breach('a read returned a value that nobody wrote', [read]);
    if (!write) {
      const evidence = read.follows ? [read.follows, read] : [read];
      throw new Breach('a read returned a value that was superseded or refused long ago', evidence);
    }
    if (wasRefused(write)) throw refused(write, read);
    this.checkFresh('an older value', write, read);
    if (write.overAt < read.start) read.source = write;
    write.firstSeenBy ??= read;
  }

  private checkAbsence(read: Read): void {
    this.checkFresh('nothing', this.current.find(removes) ?? this.lastRemoval, read);
  }

  private checkFresh(what: string, write: Write, read: Read): void {
    const { supersededBy } = write;
    if (!supersededBy) return;
    // A switch that has not heard of the other deployment's write has still seen its own pass.
    const newer = this.allowances.mayMiss(read, supersededBy) ? read.follows : supersededBy;
    if (newer === supersededBy || (newer && isOverBefore(write, newer)))
      throw new Breach(`a read returned ${what} after an acknowledged write`, [write, newer, read]);
  }

  private supersedeWith(newer: Write): void {
    if (newer.start > (this.newest.get(newer.deployment)?.start ?? -1))
      this.newest.set(newer.deployment, newer);
    this.supersede(newer, (write) => isOverBefore(write, newer));
  }

  private supersede(newer: Write, isOlder: (write: Write) => boolean): void {
    this.current = this.current.filter((write) => {
      if (!isOlder(write)) return true;
      write.supersededBy = newer;
      if (removes(write)) this.lastRemoval = write;
      this.retire(write);
      return false;
    });
  }

  private retire(write: Write): void {
    // Of two writes of the same bytes, the later to retire is the one that a read may still return.
    this.retired.delete(write.serial);
    this.retired.set(write.serial, write);
    if (this.retired.size < 2 * KEPT_AS_EVIDENCE) return;
    const oldestStart = this.reading.values().next().value?.start ?? write.end;
    for (const old of this.retired.values()) {
      const isNeeded =
        old.supersededBy && old.supersededBy.end + this.allowances.lagMs >= oldestStart;
      if (isNeeded || this.retired.size <= KEPT_AS_EVIDENCE) return;
      this.retired.delete(old.serial);
    }
  }
}

function refused(write: Write, read: Read): Breach {
  return new Breach('a read returned a value whose write was refused', [write, read]);
}
