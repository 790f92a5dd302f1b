import { KeyKind } from '../keys.js';
import type { CaptureKey } from '../options.js';
import type { RecordBatch } from '../record-batch.js';
import type { FrameReader } from './frame-reader.js';
import { type LinkLayer, NOT_IP } from './link-layer.js';
import { IPV6_BYTES, transportOf } from './transport.js';

/** TCP, UDP, DCCP, SCTP and UDP-Lite all start with the two ports. */
const HAS_PORTS = [6, 17, 33, 132, 136];
const IPV6_NO_NEXT_HEADER = 59;

/** Makes a request of each packet that has an IP header. */
export class PacketReader implements FrameReader {
  private readonly portsAndProtocol = Buffer.alloc(5);

  constructor(private readonly key: Exclude<CaptureKey, 'command'>) {}

  add(
    link: LinkLayer,
    bytes: Buffer,
    start: number,
    end: number,
    wireBytes: number,
    batch: RecordBatch,
  ): void {
    const ip = link(bytes, start, end);
    const version = ip === NOT_IP || ip >= end ? 0 : bytes[ip] >> 4;
    const isV4 = version === 4 && (bytes[ip] & 0x0f) >= 5;
    const width = isV4 ? 4 : 16;
    const source = ip + (isV4 ? 12 : 8);
    const keyStart = this.key === 'destination' ? source + width : source;
    const keyEnd = this.key === 'source' ? source + width : source + 2 * width;
    if ((!isV4 && version !== 6) || keyEnd > end) {
      batch.skipped++;
      return;
    }
    const stated = bytes.readUInt16BE(ip + (isV4 ? 2 : 4));
    // Segmentation offload and jumbograms leave a length of 0. So does an empty IPv6 packet.
    const isUnstated = stated === 0 && (isV4 || bytes[ip + 6] !== IPV6_NO_NEXT_HEADER);
    const weight = isUnstated
      ? Math.max(end, start + wireBytes) - ip
      : stated + (isV4 ? 0 : IPV6_BYTES);
    batch.appendKey(bytes, keyStart, keyEnd);
    if (this.key !== 'five-tuple') {
      batch.finishKey(this.key === 'pair' ? KeyKind.AddressPair : KeyKind.Address, weight);
      return;
    }
    const { protocol, at } = transportOf(bytes, ip, end);
    this.readPorts(bytes, protocol, at, end);
    batch.appendKey(this.portsAndProtocol, 0, 5);
    batch.finishKey(KeyKind.FiveTuple, weight);
  }

  /** Ports that the packet lacks, or that the capture cut off, count as 0. */
  private readPorts(bytes: Buffer, protocol: number, at: number, end: number): void {
    const present = at + 4 <= end && HAS_PORTS.includes(protocol);
    this.portsAndProtocol.writeInt32BE(present ? bytes.readInt32BE(at) : 0);
    this.portsAndProtocol[4] = protocol;
  }
}
