import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import { InputError } from '../../common/errors.js';
import { At, type Message } from '../../p4/wire.js';

/** How a write shows that its sender has the write key. See "Signed writes" in docs/protocol.md. */

export const SIGNATURE_BYTES = 16;
const LEAST_KEY_BYTES = 16;
const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const MAX_UDP_BYTES = 2 ** 16;

/** What a signed commit says of its upload, which travels with no signature of its own. */
export function uploadDigest(data: Buffer): Buffer {
  return hash('sha256', data, 'buffer');
}

/** RFC 2104 on the one-shot hash. `createHmac` makes native objects that cost three times the hashing. */
function hmacSha256(key: Buffer): (message: Buffer) => string {
  const padded = (pad: number, room: number): Buffer => {
    const bytes = Buffer.alloc(BLOCK_BYTES + room, pad);
    key.forEach((byte, at) => (bytes[at] ^= byte));
    return bytes;
  };
  const [inner, outer] = [padded(0x36, MAX_UDP_BYTES), padded(0x5c, DIGEST_BYTES)];
  return (message) => {
    inner.set(message, BLOCK_BYTES);
    const digest = hash('sha256', inner.subarray(0, BLOCK_BYTES + message.length), 'binary');
    outer.write(digest, BLOCK_BYTES, 'binary');
    return hash('sha256', outer, 'binary');
  };
}

export class Signer {
  readonly #hmac: (message: Buffer) => string;
  readonly #expected = Buffer.alloc(SIGNATURE_BYTES);

  constructor(writeKey: string | Uint8Array) {
    // Checked here, since Node's own error would quote the value.
    if (typeof writeKey !== 'string' && !(writeKey instanceof Uint8Array))
      throw new InputError('the write key must be a string or a Uint8Array');
    if (writeKey.length < LEAST_KEY_BYTES)
      throw new InputError(
        `the write key must have at least ${LEAST_KEY_BYTES} characters; make one with openssl rand -hex 32`,
      );
    this.#hmac = hmacSha256(createHmac('sha256', writeKey).update('p4squid writes').digest());
  }

  sign(datagram: Buffer): Buffer {
    const signed = Buffer.allocUnsafe(datagram.length + SIGNATURE_BYTES);
    signed.set(datagram);
    signed.write(this.#hmac(datagram), datagram.length, 'binary');
    return signed;
  }

  isSigned(datagram: Buffer, { spare }: Message): boolean {
    if (spare !== SIGNATURE_BYTES) return false;
    const end = datagram.length - SIGNATURE_BYTES;
    const lease = datagram.readUInt32BE(At.Generation);
    // The switch writes the lease, where the client had zeros.
    datagram.writeUInt32BE(0, At.Generation);
    this.#expected.write(this.#hmac(datagram.subarray(0, end)), 'binary');
    datagram.writeUInt32BE(lease, At.Generation);
    return timingSafeEqual(this.#expected, datagram.subarray(end));
  }
}
