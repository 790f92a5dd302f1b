import { Random } from '../sketches/random.js';

/** So that a generator with the same seed draws other numbers. */
const SEED_OFFSET = 0x5eed0;

/** The times of Poisson arrivals, in seconds. A live load and a simulation with one seed share them. */
export function poissonArrivals(rate: number, seed: number): () => number {
  const random = new Random(seed + SEED_OFFSET);
  let time = 0;
  return () => (time -= Math.log(1 - random.fraction()) / rate);
}
