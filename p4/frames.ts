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

interface Datagram {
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

/** Buffer's own methods check their arguments, which costs the embedded switch a tenth of its time. */
function put(frame: Buffer, at: number, half: number): void {
  frame[at] = half >>> 8;
  frame[at + 1] = half;
}

function halfAt(frame: Buffer, at: number): number {
  return (frame[at] << 8) | frame[at + 1];
}

function putHost(frame: Buffer, { ip, port }: Host, macAt: number, end: 0 | 1): void {
  put(frame, macAt, 0x0200);
  for (let half = 0; half < 2; half++) {
    put(frame, macAt + 2 + 2 * half, half ? ip : ip >>> 16);
    put(frame, IP_AT + 12 + 4 * end + 2 * half, half ? ip : ip >>> 16);
  }
  put(frame, UDP_AT + 2 * end, port);
}

/** The sender, or with an `end` of 1 the receiver. */
export function hostIn(frame: Buffer, end: 0 | 1): Host {
  const at = IP_AT + 12 + 4 * end;
  return {
    ip: halfAt(frame, at) * 2 ** 16 + halfAt(frame, at + 2),
    port: halfAt(frame, UDP_AT + 2 * end),
  };
}

/** Each MAC address is 02:00 and then the host's IP address. A cable that is memory needs no UDP checksum. */
export function encodeFrame({ from, to, payload }: Datagram, isSummed = true): Buffer {
  const frame = Buffer.allocUnsafe(PAYLOAD_AT + payload.length);
  for (let at = IP_AT; at < PAYLOAD_AT; at++) frame[at] = 0;
  putHost(frame, from, 6, 0);
  putHost(frame, to, 0, 1);
  put(frame, 12, ETHERTYPE_IPV4);
  frame[IP_AT] = 0x45;
  put(frame, IP_AT + 2, frame.length - IP_AT);
  frame[IP_AT + 8] = 64;
  frame[IP_AT + 9] = PROTOCOL_UDP;
  put(frame, IP_AT + 10, internetChecksum(frame, IP_AT, UDP_AT));
  put(frame, UDP_AT + 4, frame.length - UDP_AT);
  frame.set(payload, PAYLOAD_AT);
  if (isSummed) put(frame, UDP_AT + 6, udpChecksum(frame, frame.length - UDP_AT) || 0xffff);
  return frame;
}

/** Returns undefined for a frame that a host would drop, a bad checksum included. */
export function decodeFrame(frame: Buffer, isSummed = true): Datagram | undefined {
  if (frame.length < PAYLOAD_AT || halfAt(frame, 12) !== ETHERTYPE_IPV4) return undefined;
  if (frame[IP_AT] !== 0x45 || frame[IP_AT + 9] !== PROTOCOL_UDP) return undefined;
  const length = halfAt(frame, UDP_AT + 4);
  if (halfAt(frame, IP_AT + 2) !== 20 + length || UDP_AT + length > frame.length) return undefined;
  if (internetChecksum(frame, IP_AT, UDP_AT) !== 0) return undefined;
  if (isSummed && halfAt(frame, UDP_AT + 6) !== 0 && udpChecksum(frame, length) !== 0)
    return undefined;
  const payload = frame.subarray(PAYLOAD_AT, UDP_AT + length);
  return { from: hostIn(frame, 0), to: hostIn(frame, 1), payload };
}
