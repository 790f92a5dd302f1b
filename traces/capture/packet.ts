import { KeyKind } from '../keys.js';
import type { CaptureKey, TraceOptions } from '../options.js';
import type { RecordBatch } from '../record-batch.js';
import { LINK_LAYERS, type LinkLayer, NOT_IP } from './link-layer.js';

const IPV4_BYTES = 20;
const IPV6_BYTES = 40;
/** TCP, UDP, DCCP, SCTP and UDP-Lite all start with the two ports. */
const HAS_PORTS = [6, 17, 33, 132, 136];
const IPV6_OPTIONS = [0, 43, 60];
const IPV6_FRAGMENT = 44;
const IPV6_AUTHENTICATION = 51;
const IPV6_NO_NEXT_HEADER = 59;

/** Turns captured frames into requests. */
export class PacketReader {
  private readonly key: CaptureKey;
  private readonly portsAndProtocol = Buffer.alloc(5);

  constructor(private readonly options: TraceOptions) {
    this.key = options.key ?? 'source';
  }

  linkLayer(linkType: number): LinkLayer {
    const known = LINK_LAYERS[linkType];
    if (known) return known;
    this.options.onWarning?.(`link type ${linkType} is not supported, so its packets are skipped`);
    return () => NOT_IP;
  }

  /** `wireBytes` is the frame's length before the capture cut it short. */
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
    if (isV4) this.readV4Transport(bytes, ip, end);
    else this.readV6Transport(bytes, ip, end);
    batch.appendKey(this.portsAndProtocol, 0, 5);
    batch.finishKey(KeyKind.FiveTuple, weight);
  }

  private readV4Transport(bytes: Buffer, ip: number, end: number): void {
    const laterFragment = (bytes.readUInt16BE(ip + 6) & 0x1fff) !== 0;
    const headerBytes = Math.max(IPV4_BYTES, 4 * (bytes[ip] & 0x0f));
    this.readPorts(bytes, bytes[ip + 9], laterFragment ? end : ip + headerBytes, end);
  }

  private readV6Transport(bytes: Buffer, ip: number, end: number): void {
    let protocol = bytes[ip + 6];
    let at = ip + IPV6_BYTES;
    while (at + 4 <= end) {
      let length: number;
      if (IPV6_OPTIONS.includes(protocol)) length = 8 * (bytes[at + 1] + 1);
      else if (protocol === IPV6_AUTHENTICATION) length = 4 * (bytes[at + 1] + 2);
      else if (protocol === IPV6_FRAGMENT) length = bytes.readUInt16BE(at + 2) >> 3 ? end - at : 8;
      else break;
      protocol = bytes[at];
      at += length;
    }
    this.readPorts(bytes, protocol, at, end);
  }

  /** Ports that the packet lacks, or that the capture cut off, count as 0. */
  private readPorts(bytes: Buffer, protocol: number, at: number, end: number): void {
    const present = at + 4 <= end && HAS_PORTS.includes(protocol);
    this.portsAndProtocol.writeInt32BE(present ? bytes.readInt32BE(at) : 0);
    this.portsAndProtocol[4] = protocol;
  }
}
