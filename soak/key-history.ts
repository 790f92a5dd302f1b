import { CasHistory } from './cas-history.js';
import { type Answer, Breach, type Read, type Write, type WriteOutcome } from './operations.js';
import { type Origin, originOf } from './values.js';

const WRITE_LIFETIME_MS = 1200;
const MARGIN_MS = 300;
/** Kept for longer than any read needs them, so that a failure can show them. */
const KEPT_AS_EVIDENCE = 128;

function isOverBefore(write: Write, later: Write): boolean {
  if (write.overAt < later.start) return true;
  // A gateway may still be reading a large value when a later write comes by another connection.
  if (write.outcome !== 'abandoned' || write.isLarge) return false;
  return write.gateway === later.gateway && write.end < later.start;
}

function wasRefused({ outcome }: Write): boolean {
  return outcome === 'not stored' || outcome === 'changed';
}

function removes({ kind }: Write): boolean {
  return kind === 'delete' || kind === 'loss';
}

function isStaleFor({ supersededBy }: Write, read: Read): boolean {
  return supersededBy !== undefined && supersededBy.end < read.start;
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
  private lastAcknowledged?: Write;
  private serials = 0;
  private readonly casHistory = new CasHistory();
  /** Most reads find what the last did, which then need not be taken apart again. */
  private lastValue?: string;
  private lastOrigin?: Origin;

  constructor(private readonly key: string) {
    this.lastRemoval = this.beginWrite('loss', 'the start', 0);
    this.lastRemoval.overAt = 0;
  }

  get writesKept(): number {
    return this.current.length + this.retired.size;
  }

  beginWrite(kind: Write['kind'], client: string, start: number, gateway?: string): Write {
    return this.begin(kind, this.serials++, client, start, gateway);
  }

  /** A `set` of the bytes that the read found. */
  beginRewrite(read: Read, client: string, start: number, gateway?: string): Write {
    const { serial } = this.originOf(read.answer?.value as string) as Origin;
    return this.begin('set', serial, client, start, gateway);
  }

  beginCas(read: Read, client: string, start: number, gateway?: string): Write {
    const write = this.beginWrite('cas', client, start, gateway);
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
      this.supersedeWith(write);
    }
    if (!wasRefused(write)) return;
    this.current = this.current.filter((other) => other !== write);
    this.retire(write);
    if (write.firstSeenBy) throw refused(write, write.firstSeenBy);
  }

  /** No copy of an unanswered write was sent after `time`. */
  senderGaveUp(write: Write, time: number): void {
    write.overAt = time + WRITE_LIFETIME_MS + MARGIN_MS;
  }

  beginRead(client: string, start: number): Read {
    const read: Read = { kind: 'get', key: this.key, client, start, end: Infinity };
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

  private begin(
    kind: Write['kind'],
    serial: number,
    client: string,
    start: number,
    gateway?: string,
  ): Write {
    const { key } = this;
    const write = { kind, key, serial, client, gateway, start, end: Infinity, overAt: Infinity };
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
      const evidence = this.lastAcknowledged ? [this.lastAcknowledged, read] : [read];
      throw new Breach('a read returned a value that was superseded or refused long ago', evidence);
    }
    if (wasRefused(write)) throw refused(write, read);
    if (isStaleFor(write, read)) throw stale('an older value', write, read);
    write.firstSeenBy ??= read;
  }

  private checkAbsence(read: Read): void {
    const removal = this.current.find(removes) ?? this.lastRemoval;
    if (isStaleFor(removal, read)) throw stale('nothing', removal, read);
  }

  private supersedeWith(newer: Write): void {
    this.lastAcknowledged = newer;
    this.current = this.current.filter((write) => {
      if (!isOverBefore(write, newer)) return true;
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
    const oldestRead = this.reading.values().next().value;
    for (const old of this.retired.values()) {
      const isNeeded = oldestRead && old.supersededBy && !isStaleFor(old, oldestRead);
      if (isNeeded || this.retired.size <= KEPT_AS_EVIDENCE) return;
      this.retired.delete(old.serial);
    }
  }
}

function stale(what: string, write: Write, read: Read): Breach {
  const evidence = [write, write.supersededBy as Write, read];
  return new Breach(`a read returned ${what} after an acknowledged write`, evidence);
}

function refused(write: Write, read: Read): Breach {
  return new Breach('a read returned a value whose write was refused', [write, read]);
}
