import type { BuildOptions } from '../../../p4/build-options.js';
import { internetChecksum, PAYLOAD_AT } from '../../../p4/frames.js';
import { At, HEADER_BYTES, PADDED_VALUE_BYTES } from '../../../p4/wire.js';

/** Reads and edits a frame in place. It has no VLAN tag and no IP options. */

export const IP_AT = 14;
export const UDP_AT = 34;
export const BODY_AT = PAYLOAD_AT + HEADER_BYTES;
export const Field = {
  IpLength: 16,
  Ttl: 22,
  IpChecksum: 24,
  UdpLength: 38,
  UdpChecksum: 40,
} as const;
const PROTOCOL_UDP = 17;
const REST_LIMIT = 1024;

export function headerOf(frame: Buffer): Buffer {
  return frame.subarray(PAYLOAD_AT, BODY_AT);
}

/** The key field and the key's length: all that the switch knows of a key. */
export function keyIn(frame: Buffer): { field: Buffer; length: number } {
  const header = headerOf(frame);
  return { field: header.subarray(At.Key), length: header[At.KeyLength] };
}

/** How much of a reply's body a slot would take. A wide one takes all of a long value's, if it can. */
export function slotBytesOf(frame: Buffer, { valueBytes }: BuildOptions): number {
  if (valueBytes <= PADDED_VALUE_BYTES) return valueBytes;
  const rest = UDP_AT + frame.readUInt16BE(Field.UdpLength) - BODY_AT - PADDED_VALUE_BYTES;
  const isLong = headerOf(frame).readUInt16BE(At.ValueLength) > PADDED_VALUE_BYTES;
  return PADDED_VALUE_BYTES + (isLong && rest > 0 && rest < REST_LIMIT ? rest : 0);
}

/** 0 if the checksum is right for the bytes before `end`. */
export function udpResidue(frame: Buffer, end: number): number {
  const pseudoHeader = PROTOCOL_UDP + frame.readUInt16BE(Field.UdpLength);
  return internetChecksum(frame, UDP_AT - 8, end, pseudoHeader);
}

export function setLengths(frame: Buffer, end: number): void {
  frame.writeUInt16BE(end - IP_AT, Field.IpLength);
  frame.writeUInt16BE(end - UDP_AT, Field.UdpLength);
}

/** As the switch does it: a sum of 0 goes out as 0, which UDP reads as none. */
export function mendChecksums(frame: Buffer, end = frame.length): Buffer {
  frame.writeUInt16BE(0, Field.IpChecksum);
  frame.writeUInt16BE(internetChecksum(frame, IP_AT, UDP_AT), Field.IpChecksum);
  frame.writeUInt16BE(0, Field.UdpChecksum);
  frame.writeUInt16BE(udpResidue(frame, end), Field.UdpChecksum);
  return frame;
}

/** Swaps the two ends' MAC addresses, IP addresses and ports. */
export function swapEnds(frame: Buffer): void {
  for (const [at, bytes] of [
    [0, 6],
    [UDP_AT - 8, 4],
    [UDP_AT, 2],
  ]) {
    const first = Buffer.from(frame.subarray(at, at + bytes));
    frame.copyWithin(at, at + bytes, at + 2 * bytes).set(first, at + bytes);
  }
}

export function withVlanTag(frame: Buffer): Buffer {
  return Buffer.concat([frame.subarray(0, 12), Buffer.from('81000007', 'hex'), frame.subarray(12)]);
}
