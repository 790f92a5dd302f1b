/** The frame holds no IP packet that we can find. */
export const NOT_IP = -1;

const IPV4 = 0x0800;
const IPV6 = 0x86dd;
const VLAN_TAGS = [0x8100, 0x88a8, 0x9100, 0x9200];
const MPLS = [0x8847, 0x8848];
const PPPOE_SESSION = 0x8864;
const PPP_IP = [0x0021, 0x0057];
const PPP_MPLS = [0x0281, 0x0283];
/** Below this, an Ethernet type field is an 802.3 length. */
const MIN_ETHER_TYPE = 0x0600;
/** AF_INET, and AF_INET6 as Linux, Windows and the BSDs number it. */
const LOOPBACK_IP = [2, 10, 23, 24, 28, 30];
const ARPHRD_NETLINK = 824;

/** Finds the IP header in the frame `bytes[at, end)`. */
export type LinkLayer = (bytes: Buffer, at: number, end: number) => number;

function u16(bytes: Buffer, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

const afterMpls: LinkLayer = (bytes, from, end) => {
  for (let at = from; at + 4 < end; at += 4) {
    if ((bytes[at + 2] & 1) === 0) continue;
    // Labels do not name their payload. A first nibble of 0 is a pseudowire's control word.
    return bytes[at + 4] >> 4 === 0 ? afterEtherType(bytes, at + 20, at + 22, end, false) : at + 4;
  }
  return NOT_IP;
};

const ppp: LinkLayer = (bytes, from, end) => {
  const at = bytes[from] === 0xff ? from + 2 : from;
  if (at + 2 > end) return NOT_IP;
  const compressed = (bytes[at] & 1) === 1;
  const protocol = compressed ? bytes[at] : u16(bytes, at);
  if (PPP_MPLS.includes(protocol)) return afterMpls(bytes, at + 2, end);
  return PPP_IP.includes(protocol) ? at + (compressed ? 1 : 2) : NOT_IP;
};

function afterEtherType(
  bytes: Buffer,
  first: number,
  payload: number,
  end: number,
  outer = true,
): number {
  for (let typeAt = first, at = payload; at < end; typeAt = at - 2) {
    const type = u16(bytes, typeAt);
    if (type === IPV4 || type === IPV6) return at;
    if (outer && MPLS.includes(type)) return afterMpls(bytes, at, end);
    if (outer && type === PPPOE_SESSION) return ppp(bytes, at + 6, end);
    if (VLAN_TAGS.includes(type)) at += 4;
    else if (type < MIN_ETHER_TYPE && u16(bytes, at) === 0xaaaa) at += 8;
    else break;
  }
  return NOT_IP;
}

const rawIp: LinkLayer = (_bytes, at) => at;
const ciscoHdlc: LinkLayer = (bytes, at, end) => afterEtherType(bytes, at + 2, at + 4, end);
const pppOrHdlc: LinkLayer = (bytes, at, end) =>
  ((bytes[at] & 0x7f) === 0x0f ? ciscoHdlc : ppp)(bytes, at, end);
// The family is in the capturing host's byte order, which the file does not record. Some drivers
// put an Ethernet type in its place.
const loopback: LinkLayer = (bytes, at, end) =>
  LOOPBACK_IP.includes(bytes[at] | bytes[at + 3]) ? at + 4 : ciscoHdlc(bytes, at, end);

/** By the link type numbers of tcpdump.org. */
export const LINK_LAYERS: Partial<Record<number, LinkLayer>> = {
  0: loopback,
  1: (bytes, at, end) => afterEtherType(bytes, at + 12, at + 14, end),
  9: pppOrHdlc,
  12: rawIp,
  14: rawIp,
  50: pppOrHdlc,
  101: rawIp,
  104: ciscoHdlc,
  108: loopback,
  113: (bytes, at, end) =>
    u16(bytes, at + 2) === ARPHRD_NETLINK ? NOT_IP : afterEtherType(bytes, at + 14, at + 16, end),
  219: afterMpls,
  228: rawIp,
  229: rawIp,
  276: (bytes, at, end) => afterEtherType(bytes, at, at + 20, end),
};
