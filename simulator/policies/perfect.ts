import { HIT, MISS, type Policy, policyType } from '../policy.js';
import { selectRank } from '../../sketches/select.js';

/** What the load bound assumes. It holds its keys from the start, and a write costs it nothing. */
class Perfect implements Policy {
  private readonly held: Uint8Array;

  constructor(size: number, reads: Float64Array) {
    const least = size < reads.length ? selectRank(reads.slice(), reads.length - size) : 0;
    let ties = size - reads.reduce((above, count) => above + Number(count > least), 0);
    this.held = new Uint8Array(reads.length).map((_, key) =>
      Number(reads[key] > least || (reads[key] === least && ties-- > 0)),
    );
  }

  reserve(): void {
    // It has seen every key already.
  }

  read(key: number): number {
    return this.held[key] ? HIT : MISS;
  }

  fill(): void {
    // Its contents never change.
  }

  remove(): void {
    // Nor do they on a write.
  }
}

export const perfect = policyType({
  summary: 'an ideal that always holds the trace’s most read keys; holds the whole trace in memory',
  parameters: {},
  needs: 'future',
  create: ({ size, future }) => new Perfect(size, future.readCounts()),
});
