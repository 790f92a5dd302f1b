import { InputError, quote } from '../common/errors.js';
import { checkInteger, parseNumber } from '../common/numbers.js';
import { hashBytes } from '../sketches/hash.js';
import { mix32 } from '../sketches/random.js';

export const MAX_BACKENDS = 250;

/**
 * Which backend owns a key, by weighted rendezvous hashing. A backend is known by its place in the
 * list. Adding one at the end, or changing one's weight, moves only keys to or from that backend.
 */
export class Placement {
  constructor(readonly weights: readonly number[]) {
    checkInteger(weights.length, 'the number of backends', { min: 1, max: MAX_BACKENDS });
    if (!weights.some((weight) => weight > 0))
      throw new InputError('some backend must have a weight above 0');
  }

  ownerOf(key: Uint8Array): number {
    const { weights } = this;
    if (weights.length === 1) return 0;
    const hash = hashBytes(key, 0, key.length, 0);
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
  _secret?: string | Uint8Array,
): { addresses: string[]; placement: Placement } {
  const entries = text.split(',').map((entry) => entry.trim().split('@'));
  if (entries.some((parts) => parts.length > 2))
    throw new InputError(`${quote(text)} must be like HOST:PORT,HOST:PORT@WEIGHT`);
  return {
    addresses: entries.map(([address]) => address),
    placement: new Placement(entries.map(([, weight = '1']) => parseWeight(weight))),
  };
}

export function formatCluster(addresses: readonly string[], weights: readonly number[]): string {
  return addresses
    .map((address, at) => (weights[at] === 1 ? address : `${address}@${weights[at]}`))
    .join();
}
