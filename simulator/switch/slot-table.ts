import { checkInteger } from '../../common/numbers.js';
import { bucketOf, nextWayHash } from '../../p4/hash.js';
import type { Geometry } from '../../p4/scores.js';
import { ControlTally } from '../policy.js';

/** All of a policy's registers together: four words for each slot, and a few more. */
const MAX_BITS = { aSlot: 128, besides: 2 ** 15 };

/** Cells of one width, which start at 0 and wrap. */
export class Register {
  private readonly cells: Uint32Array;
  private readonly mask: number;

  constructor(
    readonly bits: number,
    readonly length: number,
  ) {
    this.cells = new Uint32Array(length);
    this.mask = (2 ** bits - 1) | 0;
  }

  get(cell: number): number {
    return this.cells[cell] ?? this.refuse(cell);
  }

  set(cell: number, value: number): void {
    if (cell >>> 0 !== cell || cell >= this.length) this.refuse(cell);
    this.cells[cell] = value & this.mask;
  }

  private refuse(cell: number): never {
    throw new RangeError(`a register of ${this.length} cells has no cell ${cell}`);
  }
}

/** A switch's memory, as a policy sees it. Slot `bucket * ways + way` is that bucket of that way. */
export class SlotTable implements Geometry {
  readonly ways: number;
  readonly buckets: number;
  readonly slots: number;
  readonly tally = new ControlTally();
  private bits = 0;
  /** A miss asks for its bucket four times, and finding it takes a division. */
  private lastHash = 0;
  private lastBucket = 0;

  constructor(
    { ways, buckets }: Geometry,
    readonly hashesEachWay: boolean,
  ) {
    [this.ways, this.buckets, this.slots] = [ways, buckets, ways * buckets];
  }

  /** Where a key with that hash may be, in that way. */
  slotIn(hash: number, way: number): number {
    if (this.hashesEachWay) for (let step = 0; step < way; step++) hash = nextWayHash(hash);
    if (hash !== this.lastHash) {
      this.lastHash = hash;
      this.lastBucket = bucketOf(hash, this.buckets);
    }
    return this.lastBucket * this.ways + way;
  }

  /** It has a cell for each slot, unless told otherwise. */
  register(bits: number, cells = this.slots): Register {
    checkInteger(bits, 'a register’s width', { min: 1, max: 32 });
    checkInteger(cells, 'a register’s length', { min: 1, max: 2 ** 32 });
    if ((this.bits += bits * cells) > MAX_BITS.aSlot * this.slots + MAX_BITS.besides)
      throw new RangeError(`its registers take over ${MAX_BITS.aSlot} bits for each slot`);
    return new Register(bits, cells);
  }

  /** Counts one more pass through the pipeline, which carries what the switch has worked out. */
  recirculate(): void {
    this.tally.rounds++;
    this.tally.messages++;
  }

  /** For the rank error: so many slots are above water, where `wanted` should be. */
  audit(aboveWater: number, wanted: number): void {
    this.tally.addRankError(aboveWater, wanted);
  }
}
