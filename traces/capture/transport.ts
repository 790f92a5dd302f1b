const IPV4_BYTES = 20;
export const IPV6_BYTES = 40;
const IPV6_OPTIONS = [0, 43, 60];
const IPV6_FRAGMENT = 44;
const IPV6_AUTHENTICATION = 51;

/** What an IP packet carries, and where that starts. A later fragment's start is at `end` or past it. */
export function transportOf(
  bytes: Buffer,
  ip: number,
  end: number,
): { protocol: number; at: number } {
  if (bytes[ip] >> 4 === 4) {
    const laterFragment = (bytes.readUInt16BE(ip + 6) & 0x1fff) !== 0;
    const headerBytes = Math.max(IPV4_BYTES, 4 * (bytes[ip] & 0x0f));
    return { protocol: bytes[ip + 9], at: laterFragment ? end : ip + headerBytes };
  }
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
  return { protocol, at };
}
