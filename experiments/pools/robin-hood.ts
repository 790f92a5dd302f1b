import { scaleHash } from '../../sketches/hash.js';
import { mix32 } from '../../sketches/random.js';

/**
 * Exact counts by Robin Hood hashing (Celis, 1986): linear probing, in which an entry far from its
 * home takes the place of one nearer to its own. A slot has a 32-bit key and a 32-bit count.
 */
export class RobinHood {
  /** Pairs of a key's hash, which is one-to-one, and its count. A count of 0 is an empty slot. */
  private readonly cells: Int32Array;
  private readonly slots: number;
  private size = 0;

  constructor(bytes: number) {
    this.slots = Math.floor(bytes / 8);
    this.cells = new Int32Array(2 * this.slots);
  }

  get(key: number): number {
    const hash = mix32(key);
    const slot = this.search(hash);
    return this.cells[2 * slot] === hash ? this.cells[2 * slot + 1] : 0;
  }

  add(key: number, count: number): void {
    const { cells } = this;
    let hash = mix32(key);
    let slot = this.search(hash);
    if (cells[2 * slot] === hash && cells[2 * slot + 1] !== 0) {
      cells[2 * slot + 1] += count;
      return;
    }
    if (++this.size === this.slots) throw new RangeError('the table is full');
    // The rest of the run is in order already, so it only moves along by one.
    for (; count !== 0; slot = this.next(slot)) {
      const [nextHash, nextCount] = [cells[2 * slot], cells[2 * slot + 1]];
      cells[2 * slot] = hash;
      cells[2 * slot + 1] = count;
      hash = nextHash;
      count = nextCount;
    }
  }

  /** The hash's slot, or the one where it belongs. */
  private search(hash: number): number {
    const { cells, slots } = this;
    let slot = scaleHash(hash, slots);
    for (let distance = 0; cells[2 * slot + 1] !== 0 && cells[2 * slot] !== hash; distance++) {
      const itsDistance = slot - scaleHash(cells[2 * slot], slots);
      if ((itsDistance < 0 ? itsDistance + slots : itsDistance) < distance) break;
      slot = this.next(slot);
    }
    return slot;
  }

  private next(slot: number): number {
    return slot + 1 === this.slots ? 0 : slot + 1;
  }
}
