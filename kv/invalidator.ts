import { randomInt } from 'node:crypto';
import { MAX_KEY_BYTES } from '../p4/hash.js';
import { At, encodeMessage, Flag, hasHeader, Op, REPLY } from '../p4/wire.js';
import type { ChangeListener } from './store.js';

const RETRY_MS = 20;
/** With no switch there to confirm, retries slow to this. */
const MAX_RETRY_MS = 500;
/** Past this many unconfirmed keys, one flush is cheaper. */
const MAX_PENDING = 1024;

/** Tells the switch of changes that did not pass through it, until the switch confirms each. */
export class Invalidator implements ChangeListener {
  private readonly pending = new Map<number, Buffer>();
  private nextId = randomInt(2 ** 32);
  private flushId?: number;
  /** Bounded, since a compact build never confirms one. */
  private flushesSent = 0;
  private isFeedWhole: boolean;
  private timer?: NodeJS.Timeout;

  /** It starts with a flush, since the store may have changed while no backend ran. */
  constructor(
    private readonly send: (datagram: Buffer) => void,
    private readonly hasFeed: boolean,
  ) {
    this.isFeedWhole = !hasFeed;
    this.flush();
  }

  /** A value may be cached only while a change to it would be heard, by a switch that obeys. */
  get mayCache(): boolean {
    return !this.hasFeed || (this.isFeedWhole && this.flushId === undefined);
  }

  onChange(key: Buffer): void {
    if (key.length === 0 || key.length > MAX_KEY_BYTES) return;
    if (this.pending.size < MAX_PENDING) this.post(Op.Invalidate, key);
    else this.flush();
  }

  onFeed(isWhole: boolean): void {
    this.isFeedWhole = isWhole;
    this.flush();
  }

  /** Any datagram shows that the switch is up, so a waiting flush goes again at once. */
  receive(datagram: Buffer): void {
    const op =
      hasHeader(datagram) && datagram[At.Flags] & Flag.FromSwitch ? datagram[At.Op] ^ REPLY : 0;
    if (op === Op.Invalidate || op === Op.Flush) {
      const id = datagram.readUInt32BE(At.Id);
      this.pending.delete(id);
      if (id === this.flushId) this.flushId = undefined;
    } else if (this.flushId !== undefined && this.flushesSent++ < MAX_PENDING) {
      this.send(this.pending.get(this.flushId) as Buffer);
    }
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private flush(): void {
    this.pending.clear();
    this.flushesSent = 0;
    this.flushId = this.post(Op.Flush);
  }

  private post(op: number, key?: Buffer): number {
    const id = (this.nextId = (this.nextId + 1) >>> 0);
    const datagram = encodeMessage({ op, id, key });
    if (this.pending.set(id, datagram).size === 1) this.retryAfter(RETRY_MS);
    this.send(datagram);
    return id;
  }

  private retryAfter(waitMs: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      for (const datagram of this.pending.values()) this.send(datagram);
      if (this.pending.size > 0) this.retryAfter(Math.min(MAX_RETRY_MS, 1.5 * waitMs));
    }, waitMs).unref();
  }
}
