import { createHmac, scryptSync } from 'node:crypto';
import { InputError, quote } from '../../common/errors.js';
import { checkInteger, parseNumber } from '../../common/numbers.js';
import { sipHasher } from '../../common/siphash.js';
import { hashBytes } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';

export const MAX_BACKENDS = 250;

type Secret = string | Uint8Array;

function publicHash(key: Uint8Array): number {
  return hashBytes(key, 0, key.length, 0);
}

function hashKeyFrom(secret: Secret): Buffer {
  // Checked here, since Node's own error would quote the value.
  if (typeof secret !== 'string' && !(secret instanceof Uint8Array))
    throw new InputError('the secret must be a string or a Uint8Array');
  if (secret.length === 0) throw new InputError('the secret is empty; leave it out to use none');
  return createHmac('sha256', secret).update('p4squid placement').digest().subarray(0, 16);
}

/**
 * Which backend owns a key, by weighted rendezvous hashing. A backend is known by its place in the
 * list. Adding one at the end, or changing one's weight, moves only keys to or from that backend.
 * With a secret, only those who hold it can work out where a key goes.
 */
export class Placement {
  readonly #hashKey?: Buffer;
  private readonly hash: (key: Uint8Array) => number;

  constructor(
    readonly weights: readonly number[],
    secret?: Secret,
  ) {
    checkInteger(weights.length, 'the number of backends', { min: 1, max: MAX_BACKENDS });
    if (!weights.some((weight) => weight > 0))
      throw new InputError('some backend must have a weight above 0');
    this.#hashKey = secret === undefined ? undefined : hashKeyFrom(secret);
    this.hash = this.#hashKey ? sipHasher(this.#hashKey) : publicHash;
  }

  /** Tells secrets apart, if one decides anything. It is slow, so that testing guesses is too. */
  fingerprint(): string | undefined {
    if (!this.#hashKey || this.weights.length === 1) return undefined;
    return scryptSync(this.#hashKey, 'p4squid membership', 8).toString('hex');
  }

  ownerOf(key: Uint8Array): number {
    const { weights } = this;
    if (weights.length === 1) return 0;
    const hash = this.hash(key);
    let [owner, best] = [0, 0];
    for (let backend = 0; backend < weights.length; backend++) {
      const draw = ((mix32(hash ^ mix32(backend + 1)) >>> 0) + 0.5) / 2 ** 32;
      const score = weights[backend] / -Math.log(draw);
      if (score > best) [owner, best] = [backend, score];
    }
    return owner;
  }
}

export function parseWeight(text: string): number {
  return parseNumber(text.trim(), 'a weight', { min: 0, max: 1e6 });
}

/** Reads `host:port,host:port@2`, where 2 is a weight. */
export function parseCluster(
  text: string,
  secret?: Secret,
): { addresses: string[]; placement: Placement } {
  const entries = text.split(',').map((entry) => entry.trim().split('@'));
  if (entries.some((parts) => parts.length > 2))
    throw new InputError(`${quote(text)} must be like HOST:PORT,HOST:PORT@WEIGHT`);
  return {
    addresses: entries.map(([address]) => address),
    placement: new Placement(
      entries.map(([, weight = '1']) => parseWeight(weight)),
      secret,
    ),
  };
}

export function formatCluster(addresses: readonly string[], weights: readonly number[]): string {
  return addresses
    .map((address, at) => (weights[at] === 1 ? address : `${address}@${weights[at]}`))
    .join();
}
