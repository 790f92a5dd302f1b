import { MAX_DATAGRAM_BYTES } from './wire.js';

/**
 * Several datagrams in one, between a client and the embedded switch, whose cables are sockets and
 * cost more than its pipeline. See "Bundles" in docs/protocol.md.
 */

/** "SB". */
const MAGIC = 0x5342;
/** It asks whether the far end takes bundles, and it is the answer. */
export const EMPTY_BUNDLE: Buffer = Buffer.from('SB');

export function isBundle(datagram: Buffer): boolean {
  return datagram.length >= 2 && datagram.readUInt16BE() === MAGIC;
}

export function unbundle(bundle: Buffer, receive: (datagram: Buffer) => void): void {
  for (let at = 2, end; at + 2 <= bundle.length; at = end) {
    end = at + 2 + bundle.readUInt16BE(at);
    if (end <= bundle.length) receive(bundle.subarray(at + 2, end));
  }
}

/** Each datagram must be small enough for a bundle of its own. */
export function sendBundled(datagrams: readonly Buffer[], send: (bundle: Buffer) => void): void {
  for (let next = 0; next < datagrams.length;) {
    const bundle = Buffer.allocUnsafe(MAX_DATAGRAM_BYTES);
    let at = bundle.writeUInt16BE(MAGIC);
    do {
      const datagram = datagrams[next++];
      bundle.set(datagram, bundle.writeUInt16BE(datagram.length, at));
      at += 2 + datagram.length;
    } while (next < datagrams.length && at + 2 + datagrams[next].length <= bundle.length);
    send(bundle.subarray(0, at));
  }
}
