import { SCRATCH_AT, SCRATCH_BYTES, type Workspace } from '../kernels.js';
import type { CounterTable } from './table.js';

export const BLOCK = SCRATCH_BYTES / 16;
const LOWS_AT = SCRATCH_AT;
const HIGHS_AT = LOWS_AT + 4 * BLOCK;
const WEIGHTS_AT = HIGHS_AT + 4 * BLOCK;

/** A block of updates, where the SIMD kernel can reach it. Other structures use the same bytes. */
export class SimdFeed {
  readonly lows: Int32Array;
  readonly highs: Int32Array;
  readonly weights: Float64Array;
  private readonly kernels: Workspace['kernels'];
  private readonly tableAt: number;
  private readonly buckets: number;
  private readonly roomAt: number;

  constructor({ kernels, buffer, address }: Workspace, table: CounterTable, room: Int32Array) {
    this.lows = new Int32Array(buffer, LOWS_AT, BLOCK);
    this.highs = new Int32Array(buffer, HIGHS_AT, BLOCK);
    this.weights = new Float64Array(buffer, WEIGHTS_AT, BLOCK);
    this.kernels = kernels;
    this.tableAt = address;
    this.buckets = table.buckets;
    this.roomAt = room.byteOffset;
  }

  /** Returns the first update that needs a kick or a new level, or else `count`. */
  run(level: number, first: number, count: number): number {
    return this.kernels.addWeights(
      this.tableAt,
      this.buckets,
      level,
      this.roomAt,
      LOWS_AT,
      HIGHS_AT,
      WEIGHTS_AT,
      first,
      count,
    );
  }
}
