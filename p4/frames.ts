/** UDP datagrams in Ethernet frames, as the switch sees them. */

const IP_AT = 14;
const UDP_AT = IP_AT + 20;
export const PAYLOAD_AT = UDP_AT + 8;
const ETHERTYPE_IPV4 = 0x0800;
const PROTOCOL_UDP = 17;

export interface Host {
  /** An IPv4 address as an unsigned number. */
  ip: number;
  port: number;
}

export interface Datagram {
  from: Host;
  to: Host;
  payload: Buffer;
}

/** The Internet checksum of `bytes[start, end)`, on top of the words already in `sum`. */
export function internetChecksum(bytes: Uint8Array, start: number, end: number, sum = 0): number {
  let [at, high, low] = [start, 0, 0];
  for (; at + 3 < end; at += 4) {
    high += bytes[at] + bytes[at + 2];
    low += bytes[at + 1] + bytes[at + 3];
  }
  if (at < end) high += bytes[at++];
  if (at < end) low += bytes[at++];
  if (at < end) high += bytes[at];
  sum += 256 * high + low;
  sum = (sum >>> 16) + (sum & 0xffff) + Math.floor(sum / 2 ** 32);
  while (sum > 0xffff) sum = (sum >>> 16) + (sum & 0xffff);
  return sum ^ 0xffff;
}

function udpChecksum(frame: Buffer, length: number): number {
  // The addresses lie just before the UDP header, so one pass takes in most of the pseudo-header.
  return internetChecksum(frame, UDP_AT - 8, UDP_AT + length, PROTOCOL_UDP + length);
}

/** Each MAC address is 02:00 and then the host's IP address. */
export function encodeFrame({ from, to, payload }: Datagram): Buffer {
  const frame = Buffer.allocUnsafe(PAYLOAD_AT + payload.length).fill(0, 0, PAYLOAD_AT);
  frame[0] = frame[6] = 2;
  frame.writeUInt32BE(to.ip, 2);
  frame.writeUInt32BE(from.ip, 8);
  frame.writeUInt16BE(ETHERTYPE_IPV4, 12);
  frame[IP_AT] = 0x45;
  frame.writeUInt16BE(frame.length - IP_AT, IP_AT + 2);
  frame[IP_AT + 8] = 64;
  frame[IP_AT + 9] = PROTOCOL_UDP;
  frame.writeUInt32BE(from.ip, IP_AT + 12);
  frame.writeUInt32BE(to.ip, IP_AT + 16);
  frame.writeUInt16BE(internetChecksum(frame, IP_AT, UDP_AT), IP_AT + 10);
  frame.writeUInt16BE(from.port, UDP_AT);
  frame.writeUInt16BE(to.port, UDP_AT + 2);
  frame.writeUInt16BE(frame.length - UDP_AT, UDP_AT + 4);
  frame.set(payload, PAYLOAD_AT);
  frame.writeUInt16BE(udpChecksum(frame, frame.length - UDP_AT) || 0xffff, UDP_AT + 6);
  return frame;
}

/** Returns undefined for a frame that a host would drop, a bad checksum included. */
export function decodeFrame(frame: Buffer): Datagram | undefined {
  if (frame.length < PAYLOAD_AT || frame.readUInt16BE(12) !== ETHERTYPE_IPV4) return undefined;
  if (frame[IP_AT] !== 0x45 || frame[IP_AT + 9] !== PROTOCOL_UDP) return undefined;
  const length = frame.readUInt16BE(UDP_AT + 4);
  if (frame.readUInt16BE(IP_AT + 2) !== 20 + length || UDP_AT + length > frame.length)
    return undefined;
  if (internetChecksum(frame, IP_AT, UDP_AT) !== 0) return undefined;
  if (frame.readUInt16BE(UDP_AT + 6) !== 0 && udpChecksum(frame, length) !== 0) return undefined;
  return {
    from: { ip: frame.readUInt32BE(IP_AT + 12), port: frame.readUInt16BE(UDP_AT) },
    to: { ip: frame.readUInt32BE(IP_AT + 16), port: frame.readUInt16BE(UDP_AT + 2) },
    payload: frame.subarray(PAYLOAD_AT, UDP_AT + length),
  };
}
