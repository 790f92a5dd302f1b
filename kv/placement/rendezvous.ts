import { createHmac, scryptSync } from 'node:crypto';
import { InputError } from '../../common/errors.js';
import { sipHasher } from '../../common/siphash.js';
import { hashBytes } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';

export type Secret = string | Uint8Array;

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
 * Weighted rendezvous hashing. An owner is known by its place in the list. Adding one at the end, or
 * changing one's weight, moves only keys to or from that one. With a secret, only those who hold it
 * can work out where a key goes.
 */
export class Rendezvous {
  readonly #hashKey?: Buffer;
  #fingerprint?: string;
  private readonly hash: (key: Uint8Array) => number;

  /** @param firstLot Two choices for one key are independent if they draw different lots. */
  constructor(
    readonly weights: readonly number[],
    secret?: Secret,
    private readonly firstLot = 1,
  ) {
    this.#hashKey = secret === undefined ? undefined : hashKeyFrom(secret);
    this.hash = this.#hashKey ? sipHasher(this.#hashKey) : publicHash;
  }

  /** Tells secrets apart, if one decides anything. It is slow, so that testing guesses is too. */
  fingerprint(): string | undefined {
    if (!this.#hashKey || this.weights.length === 1) return undefined;
    return (this.#fingerprint ??= scryptSync(this.#hashKey, 'p4squid membership', 8).toString(
      'hex',
    ));
  }

  ownerOf(key: Uint8Array): number {
    const { weights } = this;
    if (weights.length === 1) return 0;
    const hash = this.hash(key);
    let [owner, best] = [0, 0];
    for (let at = 0; at < weights.length; at++) {
      const draw = ((mix32(hash ^ mix32(at + this.firstLot)) >>> 0) + 0.5) / 2 ** 32;
      const score = weights[at] / -Math.log(draw);
      if (score > best) [owner, best] = [at, score];
    }
    return owner;
  }

  /** Whether the owner at that place has grown against any other. */
  mayGain({ weights: before }: Rendezvous, at: number): boolean {
    const weightAt = (other: number): number => this.weights.at(other) ?? 0;
    return before.some((was, other) => weightAt(at) * was > weightAt(other) * (before.at(at) ?? 0));
  }
}
