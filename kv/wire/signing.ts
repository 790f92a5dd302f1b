import { createHmac, createSecretKey, hash, type KeyObject, timingSafeEqual } from 'node:crypto';
import { InputError } from '../../common/errors.js';
import { At, type Message } from '../../p4/wire.js';

/** How a write shows that its sender has the write key. See "Signed writes" in docs/protocol.md. */

export const SIGNATURE_BYTES = 16;
const LEAST_KEY_BYTES = 16;

/** What a signed commit says of its upload, which travels with no signature of its own. */
export function uploadDigest(data: Buffer): Buffer {
  return hash('sha256', data, 'buffer');
}

export class Signer {
  readonly #key: KeyObject;

  constructor(writeKey: string | Uint8Array) {
    // Checked here, since Node's own error would quote the value.
    if (typeof writeKey !== 'string' && !(writeKey instanceof Uint8Array))
      throw new InputError('the write key must be a string or a Uint8Array');
    if (writeKey.length < LEAST_KEY_BYTES)
      throw new InputError(
        `the write key must have at least ${LEAST_KEY_BYTES} characters; make one with openssl rand -hex 32`,
      );
    this.#key = createSecretKey(createHmac('sha256', writeKey).update('p4squid writes').digest());
  }

  sign(datagram: Buffer): Buffer {
    const signed = Buffer.allocUnsafe(datagram.length + SIGNATURE_BYTES);
    signed.set(datagram);
    this.signatureOf(datagram).copy(signed, datagram.length, 0, SIGNATURE_BYTES);
    return signed;
  }

  isSigned(datagram: Buffer, { spare }: Message): boolean {
    if (spare !== SIGNATURE_BYTES) return false;
    const end = datagram.length - SIGNATURE_BYTES;
    const lease = datagram.readUInt32BE(At.Generation);
    // The switch writes the lease, where the client had zeros.
    datagram.writeUInt32BE(0, At.Generation);
    const expected = this.signatureOf(datagram.subarray(0, end)).subarray(0, SIGNATURE_BYTES);
    datagram.writeUInt32BE(lease, At.Generation);
    return timingSafeEqual(expected, datagram.subarray(end));
  }

  private signatureOf(datagram: Buffer): Buffer {
    return createHmac('sha256', this.#key).update(datagram).digest();
  }
}
