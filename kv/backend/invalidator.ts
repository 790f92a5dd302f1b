import { randomInt } from 'node:crypto';
import { BriefMap } from '../../common/brief-map.js';
import {
  At,
  DIGEST_VERSION,
  digestOf,
  encodeMessage,
  Flag,
  hasHeader,
  MAX_KEY_LENGTH,
  Op,
  REPLY,
} from '../../p4/wire.js';
import type { BackendStore, ChangeListener } from '../stores/store.js';
import { clockOrigin } from '../wire/time-of-day.js';
import { Leases } from './leases.js';

const RETRY_MS = 20;
/** With no switch there to confirm, retries slow to this. */
const MAX_RETRY_MS = 500;
/** Past this many unconfirmed keys, one flush is cheaper. */
const MAX_PENDING = 1024;
/** Under a client's usual patience, and over a switch's restart. */
const CONFIRM_MS = 4000;
const CHECK_MS = 500;
/** The switch counts as gone after this many probes, or ten times as many if it has yet to be programmed. */
const MOST_UNANSWERED = 6;
/** Expiries are whole seconds, so a smaller step changes none. */
const LEAST_STEP_MS = 500;
/** Every build confirms the dropping of a four-byte key, and so says whether it caches long ones. */
const PROBE_KEY = Buffer.from('ff5351ff', 'hex');

/** A backend's hold on the switch's copies. Promises resolve to whether the switch confirmed in time. */
export interface SwitchCopies extends Pick<ChangeListener, 'onChange'> {
  /** Ask before reading the store. */
  mayCache(key: Buffer): boolean;
  /** Keeps news of the key's changes from the switch, until the result is called. */
  mute(key: Buffer): (passOn: boolean) => void;
  drop(key: Buffer): Promise<boolean>;
  flush(): Promise<boolean>;
  onReset(): void;
  /** Waits for every notice so far. A switch that has gone has no copies, and is not waited for. */
  settled(): Promise<boolean>;
}

interface Notice {
  datagrams: Buffer[];
  waiting: Set<() => void>;
}

/** Tells the switch of changes that it could not see pass, until it confirms each. */
export class Invalidator implements ChangeListener, SwitchCopies {
  private readonly pending = new Map<number, Notice>();
  /** By Latin-1 key: whether a change has been heard of. */
  private readonly muted = new BriefMap<string, boolean>();
  private nextId = randomInt(2 ** 32);
  private flushId?: number;
  /** Bounded, since a compact build never confirms one. */
  private flushesSent = 0;
  /** Why the store's changes are not being heard, if that is known. */
  feedProblem?: string;
  private hasFeed = false;
  private isFeedWhole = true;
  private timer?: NodeJS.Timeout;
  private readonly leases?: Leases;
  private origin = clockOrigin();
  private probesLeft = 10 * MOST_UNANSWERED;
  private readonly checkTimer = setInterval(() => {
    this.checkClock();
    this.probe();
  }, CHECK_MS).unref();

  /** It starts with a flush, since the store may have changed while no backend ran. */
  constructor(
    private readonly send: (datagram: Buffer) => void,
    maxStaleSeconds = 0,
  ) {
    if (maxStaleSeconds)
      this.leases = new Leases(1000 * maxStaleSeconds, (key) => this.onChange(key));
    this.postFlush();
  }

  /** Where Linux forwards, requests go on without the switch, and nothing else would show that it has gone. */
  get switchProblem(): string | undefined {
    if (this.probesLeft >= 0) return undefined;
    return 'the switch does not answer, so nothing is cached; check that it and its controller run, and that --through-switch crosses it';
  }

  get hasMaxStale(): boolean {
    return this.leases !== undefined;
  }

  /** Whether a copy goes, sooner or later, once another program has written its key. */
  get boundsStaleness(): boolean {
    return this.hasFeed || this.hasMaxStale;
  }

  /** A value may be cached only while a change to it would be heard, by a switch that obeys. */
  mayCache(key: Buffer): boolean {
    const { hasFeed, leases } = this;
    if (!this.isFeedWhole || ((hasFeed || leases) && this.flushId !== undefined)) return false;
    return leases?.grant(key) ?? true;
  }

  follow(store: BackendStore): void {
    store.onRestart?.(() => this.onReset());
    [this.hasFeed, this.isFeedWhole, this.feedProblem] = [!!store.watch, !store.watch, undefined];
    store.watch?.({
      onFeed: (isWhole, cause) => this.onFeed(isWhole, cause),
      onChange: (key) => {
        const name = key.toString('latin1');
        if (this.muted.get(name) === undefined) this.onChange(key);
        else this.muted.set(name, true);
      },
    });
  }

  /** Any key may have changed. */
  onReset(): void {
    this.postFlush();
  }

  onChange(key: Buffer): void {
    if (key.length === 0 || key.length > MAX_KEY_LENGTH) return;
    if (this.pending.size < MAX_PENDING) this.post(Op.Invalidate, key);
    else this.postFlush();
  }

  onFeed(isWhole: boolean, cause?: string): void {
    this.feedProblem = isWhole ? undefined : (cause ?? this.feedProblem);
    this.isFeedWhole = isWhole;
    this.postFlush();
  }

  mute(key: Buffer): (passOn: boolean) => void {
    const name = key.toString('latin1');
    this.muted.set(name, false);
    return (passOn) => {
      if (passOn && this.muted.get(name)) this.onChange(key);
      this.muted.delete(name);
    };
  }

  drop(key: Buffer): Promise<boolean> {
    return this.confirmation(this.post(Op.Invalidate, key));
  }

  flush(): Promise<boolean> {
    return this.confirmation(this.postFlush());
  }

  async settled(): Promise<boolean> {
    if (this.switchProblem) return true;
    const confirmations = [...this.pending.keys()].map((id) => this.confirmation(id));
    return (await Promise.all(confirmations)).every(Boolean) || this.switchProblem !== undefined;
  }

  /** Any datagram shows that the switch is up, so a waiting flush goes again at once. */
  receive(datagram: Buffer): void {
    const op =
      hasHeader(datagram) && datagram[At.Flags] & Flag.FromSwitch ? datagram[At.Op] ^ REPLY : 0;
    if (op === Op.Invalidate || op === Op.Flush) this.onConfirmation(datagram);
    else if (this.flushId !== undefined && this.flushesSent++ < MAX_PENDING)
      this.transmit(this.pending.get(this.flushId));
  }

  close(): void {
    clearTimeout(this.timer);
    clearInterval(this.checkTimer);
    this.leases?.close();
  }

  /** Each copy carries an expiry by this machine's time of day, as it was. */
  private checkClock(): void {
    const origin = clockOrigin();
    if (Math.abs(origin - this.origin) < LEAST_STEP_MS) return;
    this.origin = origin;
    this.postFlush();
  }

  private probe(): void {
    this.probesLeft--;
    this.send(encodeMessage({ op: Op.Invalidate, id: this.newId(), key: PROBE_KEY }));
  }

  private newId(): number {
    return (this.nextId = (this.nextId + 1) >>> 0);
  }

  private onConfirmation(datagram: Buffer): void {
    this.probesLeft = MOST_UNANSWERED;
    const id = datagram.readUInt32BE(At.Id);
    const notice = this.pending.get(id);
    const isOnlyProbe = notice?.datagrams.length === 2 && datagram[At.Version] !== DIGEST_VERSION;
    if (isOnlyProbe && datagram[At.Flags] & Flag.LongKeys) return;
    this.pending.delete(id);
    if (id === this.flushId) this.flushId = undefined;
    for (const onConfirmed of notice?.waiting ?? []) onConfirmed();
  }

  private confirmation(id: number): Promise<boolean> {
    const notice = this.pending.get(id) as Notice;
    return new Promise((resolve) => {
      const settle = (isConfirmed: boolean): void => {
        clearTimeout(timer);
        notice.waiting.delete(onConfirmed);
        resolve(isConfirmed);
      };
      const timer = setTimeout(settle, CONFIRM_MS, false).unref();
      const onConfirmed = (): void => settle(true);
      notice.waiting.add(onConfirmed);
    });
  }

  /** A flush stands for every earlier notice that no one is waiting on. */
  private postFlush(): number {
    for (const [id, { waiting }] of this.pending) if (waiting.size === 0) this.pending.delete(id);
    this.flushesSent = 0;
    this.leases?.clear();
    return (this.flushId = this.post(Op.Flush));
  }

  private post(op: number, key?: Buffer): number {
    const id = this.newId();
    const digest = key && digestOf(key);
    const notice = {
      datagrams: [encodeMessage({ op, id, key, digest })],
      waiting: new Set<() => void>(),
    };
    if (digest) notice.datagrams.push(encodeMessage({ op, id, key: PROBE_KEY }));
    if (this.pending.set(id, notice).size === 1) this.retryAfter(RETRY_MS);
    this.transmit(notice);
    return id;
  }

  private transmit(notice: Notice | undefined): void {
    for (const datagram of notice?.datagrams ?? []) this.send(datagram);
  }

  private retryAfter(waitMs: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      for (const notice of this.pending.values()) this.transmit(notice);
      if (this.pending.size > 0) this.retryAfter(Math.min(MAX_RETRY_MS, 1.5 * waitMs));
    }, waitMs).unref();
  }
}
