import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';
import { type LinkLayer, NOT_IP } from '../capture/link-layer.js';
import type { FrameReader } from '../capture/frame-reader.js';
import { IPV6_BYTES, transportOf } from '../capture/transport.js';
import { KeyKind, keyText } from '../keys.js';
import type { RecordBatch } from '../record-batch.js';
import { Connection, type Losses, type Side } from './connection.js';
import { PendingRequests } from './pending-requests.js';
import { type Counts, RequestLog } from './protocol.js';

const TCP = 6;
const TCP_HEADER_BYTES = 20;
const [SYN, RST, ACK] = [0x02, 0x04, 0x10];
/** Past this, the connections that have been quiet for longest are forgotten. */
const MOST_HELD_BYTES = 2 ** 26;

interface Tracked {
  connection: Connection;
  heldBytes: number;
  /** It has had a packet since it was last considered for forgetting. */
  isActive: boolean;
}

/** An address and then a port, a character a byte. */
function addressOf(endpoint: string): string {
  const bytes = Buffer.from(endpoint, 'latin1');
  const host = keyText(KeyKind.Address, bytes.subarray(0, -2));
  return `${host.includes(':') ? `[${host}]` : host}:${bytes.readUInt16BE(bytes.length - 2)}`;
}

/** Turns the memcached and Redis commands in captured frames into requests. */
export class CacheTrafficReader implements FrameReader {
  readonly packets = { all: 0, ofCaches: 0 };
  private readonly connections = new Map<string, Tracked>();
  private readonly pending = new PendingRequests();
  private readonly losses: Losses = { bytes: 0, missing: 0, unread: 0 };
  private readonly counts: Counts = { skipped: 0 };
  private heldBytes = 0;

  constructor(private readonly onWarning?: (message: string) => void) {}

  add(link: LinkLayer, bytes: Buffer, start: number, end: number, wireBytes: number): void {
    const ip = link(bytes, start, end);
    const version = ip === NOT_IP || ip >= end ? 0 : bytes[ip] >> 4;
    if (version !== 4 && version !== 6) return;
    this.packets.all++;
    const [width, source] = version === 4 ? [4, ip + 12] : [16, ip + 8];
    if (source + 2 * width > end) return;
    const { protocol, at: tcp } = transportOf(bytes, ip, end);
    if (protocol !== TCP || tcp + TCP_HEADER_BYTES > end) return;
    const stated = bytes.readUInt16BE(ip + (version === 4 ? 2 : 4));
    // Segmentation offload leaves a length of 0.
    const wireEnd =
      stated === 0
        ? Math.max(end, start + wireBytes)
        : ip + stated + (version === 4 ? 0 : IPV6_BYTES);
    const [from, to] = [0, 1].map(
      (side) =>
        bytes.toString('latin1', source + side * width, source + (side + 1) * width) +
        String.fromCharCode(bytes[tcp + 2 * side], bytes[tcp + 2 * side + 1]),
    );
    this.addSegment(from, to, bytes, tcp, Math.min(end, wireEnd), wireEnd);
  }

  flush(batch: RecordBatch, atEnd: boolean): void {
    if (atEnd) for (const name of this.connections.keys()) this.forget(name);
    this.pending.release(batch, atEnd);
    batch.skipped += this.counts.skipped;
    this.counts.skipped = 0;
    if (atEnd) this.reportLosses();
  }

  private addSegment(
    from: string,
    to: string,
    bytes: Buffer,
    tcp: number,
    end: number,
    wireEnd: number,
  ): void {
    const side: Side = from < to ? 0 : 1;
    const name = side === 0 ? from + to : to + from;
    const flags = bytes[tcp + 13];
    const [sequence, acknowledged] = [bytes.readUInt32BE(tcp + 4), bytes.readUInt32BE(tcp + 8)];
    const payload = tcp + Math.max(TCP_HEADER_BYTES, 4 * (bytes[tcp + 12] >> 4));
    const length = flags & (SYN | RST) ? 0 : wireEnd - payload;
    // The two ports are being used again.
    if (flags & SYN && !(flags & ACK)) this.forget(name);
    let tracked = this.connections.get(name);
    if (!tracked && payload >= end && !(flags & SYN)) return;
    tracked ??= this.track(name);
    const { connection } = tracked;
    if (flags & SYN) connection.streams[side].next ??= (sequence + 1) >>> 0;
    if (flags & ACK) connection.streams[1 - side].onAcknowledged(acknowledged);
    const start = Math.min(payload, end);
    if (length > 0)
      connection.streams[side].add({ sequence, acknowledged, bytes, start, end, length });
    if (connection.isCache) this.packets.ofCaches++;
    const { heldBytes } = connection;
    this.heldBytes += heldBytes - tracked.heldBytes;
    [tracked.heldBytes, tracked.isActive] = [heldBytes, true];
    if (flags & RST) this.forget(name);
    if (this.heldBytes > MOST_HELD_BYTES) this.makeRoom();
  }

  private track(name: string): Tracked {
    const half = name.length / 2;
    const logFor = (scheme: string, server: Side): RequestLog => {
      const address = addressOf(name.slice(server * half, (server + 1) * half));
      return new RequestLog(this.pending, `${scheme}://${address}`, this.counts);
    };
    const tracked = {
      connection: new Connection(logFor, this.losses),
      heldBytes: 0,
      isActive: true,
    };
    this.connections.set(name, tracked);
    return tracked;
  }

  private forget(name: string): void {
    const tracked = this.connections.get(name);
    tracked?.connection.end();
    this.heldBytes -= tracked?.heldBytes ?? 0;
    this.connections.delete(name);
  }

  /** As CLOCK does. A connection that goes on is known again by its next request. */
  private makeRoom(): void {
    for (const [name, tracked] of this.connections) {
      if (this.heldBytes <= MOST_HELD_BYTES / 2) return;
      if (!tracked.isActive) this.forget(name);
      else if (this.connections.delete(name)) this.connections.set(name, tracked);
      tracked.isActive = false;
    }
  }

  private reportLosses(): void {
    const { bytes, missing, unread } = this.losses;
    const { reads, unsizedReads } = this.pending;
    const findings = [
      missing > 0 &&
        `${formatCount(missing)} bytes of the cache traffic (${percent(missing / bytes, 1)}) were dropped or cut short`,
      unread > 0 && `${formatCount(unread)} bytes of requests could not be read`,
      unsizedReads > 0 &&
        `${formatCount(unsizedReads)} of the ${formatCount(reads)} reads have no reply that gives a size`,
    ].filter(Boolean);
    if (findings.length === 0) return;
    this.onWarning?.(
      `the capture has lost something: ${findings.join(', and ')}; for all of it, capture both directions with tcpdump -s 0 -B 65536`,
    );
  }
}
