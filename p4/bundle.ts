import { atEndOfTurn } from '../common/turn.js';
import { MAX_DATAGRAM_BYTES } from './wire.js';

/**
 * Several datagrams in one, to and from the embedded switch, whose cables are sockets and cost more
 * than its pipeline. See "Bundles" in docs/protocol.md.
 */

/** They differ so that no client behind a real switch can be led to bundle its writes past it. */
export const BundleKind = { Client: 0x5342, Backend: 0x5354 } as const;

const HEAD_BYTES = 2;
/** macOS sends no longer datagram, unless it is told to. */
const LOOPBACK_BUNDLE_BYTES = 9216;
/** So that the far end works on the first while we make the next. */
const MOST_BUNDLED = 64;
const ASK_EVERY_MS = 1000;
/** The far end may be replaced by one that takes no bundles. */
const TRUST_MS = 2500;

interface BundlerOptions {
  kind: number;
  /** This end asks, with an empty bundle, and the other echoes it. */
  asks: boolean;
  host: string;
  transmit(datagram: Buffer): void;
  deliver(datagram: Buffer): void;
}

function isBundle(datagram: Buffer, kind: number): boolean {
  return ((datagram[0] << 8) | datagram[1]) === kind;
}

export function bundleOf(datagrams: readonly Buffer[], kind: number): Buffer {
  let bytes = HEAD_BYTES;
  for (const { length } of datagrams) bytes += 2 + length;
  const bundle = Buffer.allocUnsafe(bytes);
  let at = bundle.writeUInt16BE(kind);
  for (const datagram of datagrams) {
    bundle.set(datagram, bundle.writeUInt16BE(datagram.length, at));
    at += 2 + datagram.length;
  }
  return bundle;
}

export function unbundle(bundle: Buffer, receive: (datagram: Buffer) => void): void {
  for (let at = HEAD_BYTES, end; at + 2 <= bundle.length; at = end) {
    end = at + 2 + bundle.readUInt16BE(at);
    if (end <= bundle.length) receive(bundle.subarray(at + 2, end));
  }
}

/** One end of a cable. It bundles what is sent in one pass of the event loop, if the far end bundles too. */
export class Bundler {
  isBundling = false;
  private readonly maxBytes: number;
  private unsent: Buffer[] = [];
  private unsentBytes = HEAD_BYTES;
  private readonly flushSoon = atEndOfTurn(() => this.flush());
  private askedAt = -Infinity;
  private heardAt = -Infinity;

  constructor(private readonly options: BundlerOptions) {
    this.maxBytes = options.host.startsWith('127.') ? LOOPBACK_BUNDLE_BYTES : MAX_DATAGRAM_BYTES;
  }

  send(datagram: Buffer): void {
    if (!this.isBundling && !this.options.asks) return this.options.transmit(datagram);
    if (this.unsentBytes + 2 + datagram.length > this.maxBytes) this.flush();
    this.unsentBytes += 2 + datagram.length;
    if (this.unsent.push(datagram) === MOST_BUNDLED) this.flush();
    else this.flushSoon();
  }

  receive(datagram: Buffer): void {
    const { options } = this;
    if (!isBundle(datagram, options.kind)) return options.deliver(datagram);
    [this.heardAt, this.isBundling] = [performance.now(), true];
    if (datagram.length === HEAD_BYTES && !options.asks) options.transmit(datagram);
    unbundle(datagram, (part) => options.deliver(part));
  }

  private flush(): void {
    const { unsent, options } = this;
    [this.unsent, this.unsentBytes] = [[], HEAD_BYTES];
    if (unsent.length > 1 && this.mayBundle()) options.transmit(bundleOf(unsent, options.kind));
    else for (const datagram of unsent) options.transmit(datagram);
  }

  private mayBundle(): boolean {
    const { options } = this;
    const now = performance.now();
    if (options.asks && now - Math.max(this.askedAt, this.heardAt) >= ASK_EVERY_MS) {
      this.askedAt = now;
      options.transmit(bundleOf([], options.kind));
    }
    return (this.isBundling = now - this.heardAt < TRUST_MS);
  }
}
