import { sum } from '../../common/arrays.js';
import type { Range } from '../../common/numbers.js';
import { scaleHash } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';
import type { KeyHashes } from '../key-hashes.js';
import type { ClusterLoad } from '../results.js';

export const BACKENDS_RANGE: Range = { min: 1, max: 100_000 };

/** For equal weights, a plain hash spreads keys as rendezvous hashing does. */
export function backendOf(hash: number, backends: number): number {
  return scaleHash(mix32(hash), backends);
}

/** Counts requests by backend. */
export class LoadMeter {
  private readonly offered: Float64Array;
  private readonly served: Float64Array;

  constructor(
    backends: number,
    private readonly hashes: KeyHashes,
    /** Each key's backend, where the caller has placed them. */
    private readonly owners?: KeyHashes,
  ) {
    this.offered = new Float64Array(backends);
    this.served = new Float64Array(backends);
  }

  /** Returns the key's backend. */
  count(key: number, reachesBackend: boolean): number {
    const backend =
      this.owners?.values[key] ?? backendOf(this.hashes.values[key], this.offered.length);
    this.offered[backend]++;
    if (reachesBackend) this.served[backend]++;
    return backend;
  }

  reset(): void {
    this.offered.fill(0);
    this.served.fill(0);
  }

  summary(): ClusterLoad {
    const evenShare = sum(this.offered) / this.offered.length;
    const busiest = (counts: Float64Array): number =>
      counts.reduce((most, count) => Math.max(most, count));
    return {
      served: [...this.served],
      offered: [...this.offered],
      maxLoad: busiest(this.served) / evenShare,
      maxLoadUncached: busiest(this.offered) / evenShare,
      throughput: sum(this.offered) / Math.max(1, busiest(this.served)),
    };
  }
}
