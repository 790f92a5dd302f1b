import { EMPTY_BUNDLE, isBundle, sendBundled, unbundle } from '../../p4/bundle.js';
import { At, Op } from '../../p4/wire.js';

const LEAST_BUNDLED = 4;
/** So that the switch works on the first while we make the next. */
const MOST_BUNDLED = 32;
const ASK_EVERY_MS = 1000;
/** The far end may be replaced by one that takes no bundles. */
const TRUST_MS = 2500;

/** Sends the reads that are made together in bundles, while the far end says that it takes them. */
export class Bundler {
  isBundling = false;
  private reads: Buffer[] = [];
  private askedAt = -Infinity;
  private confirmedAt = -Infinity;

  constructor(
    private readonly transmit: (datagram: Buffer) => void,
    private readonly deliver: (datagram: Buffer) => void,
  ) {}

  send(datagram: Buffer): void {
    if (datagram[At.Op] !== Op.Get) {
      this.flush();
      return this.transmit(datagram);
    }
    const count = this.reads.push(datagram);
    if (count === 1) process.nextTick(this.flush);
    if (count === MOST_BUNDLED) this.flush();
  }

  receive(datagram: Buffer): void {
    if (!isBundle(datagram)) return this.deliver(datagram);
    this.confirmedAt = performance.now();
    unbundle(datagram, this.deliver);
  }

  private readonly flush = (): void => {
    const { reads } = this;
    if (reads.length === 0) return;
    this.reads = [];
    if (reads.length >= LEAST_BUNDLED && this.mayBundle()) sendBundled(reads, this.transmit);
    else for (const read of reads) this.transmit(read);
  };

  private mayBundle(): boolean {
    const now = performance.now();
    if (now - Math.max(this.askedAt, this.confirmedAt) >= ASK_EVERY_MS) {
      this.askedAt = now;
      this.transmit(EMPTY_BUNDLE);
    }
    return (this.isBundling = now - this.confirmedAt < TRUST_MS);
  }
}
