import { InputError } from '../../common/errors.js';
import { FIRST_FREE_BYTE, type Kernels, loadKernels } from '../kernels.js';
import { type Counting, PivotFinder, type QMaxOptions } from './pivot.js';

/** Input reaches the kernels' memory in blocks that stay in the first-level cache. */
const BLOCK = 4096;
const INT32_MIN = -(2 ** 31);

type FilterKernels = Pick<Kernels, 'copyAbove' | 'countAbove'>;

export function plainKernels(buffer: ArrayBuffer): FilterKernels {
  const memory = new Int32Array(buffer);
  return {
    copyAbove(from, count, threshold, to) {
      let end = to >> 2;
      for (let at = from >> 2, stop = at + count; at < stop; at++) {
        memory[end] = memory[at];
        end += Number(memory[at] > threshold);
      }
      return end - (to >> 2);
    },
    countAbove(from, count, threshold) {
      let above = 0;
      for (let at = from >> 2, stop = at + count; at < stop; at++)
        above += Number(memory[at] > threshold);
      return above;
    },
  };
}

/** `QMax` for batches of 32-bit integers with no items, on WebAssembly SIMD. */
export class Int32QMax {
  private readonly finder: PivotFinder;
  private readonly kernels: FilterKernels;
  private readonly block: Int32Array;
  private readonly values: Int32Array;
  private readonly counting: Counting;
  private length = 0;
  private threshold?: number;

  constructor(
    private readonly q: number,
    options: QMaxOptions & { simd?: boolean } = {},
  ) {
    this.finder = new PivotFinder(q, options);
    const { capacity } = this.finder;
    const { kernels, buffer } = loadKernels(FIRST_FREE_BYTE + 4 * (BLOCK + capacity));
    this.kernels = options.simd === false ? plainKernels(buffer) : kernels;
    this.block = new Int32Array(buffer, FIRST_FREE_BYTE, BLOCK);
    this.values = new Int32Array(buffer, FIRST_FREE_BYTE + 4 * BLOCK, capacity);
    const above = (pivot: number): number =>
      this.kernels.countAbove(this.values.byteOffset, capacity, pivot);
    this.counting = {
      above,
      atLeast: (pivot) => (pivot === INT32_MIN ? capacity : above(pivot - 1)),
    };
  }

  addAll(batch: Int32Array): void {
    if (!(batch instanceof Int32Array))
      throw new InputError('the batch must be an Int32Array; QMax takes other numbers');
    for (let first = 0; first < batch.length; first += BLOCK) {
      const part = batch.subarray(first, first + BLOCK);
      this.block.set(part);
      this.addBlock(part.length);
    }
  }

  /** Largest first. */
  top(): Int32Array {
    return this.values.slice(0, this.length).sort().reverse().slice(0, this.q);
  }

  private addBlock(count: number): void {
    const { block, values, kernels } = this;
    for (let first = 0; first < count;) {
      // No more than could fit if every one of them passed.
      const taken = Math.min(count - first, values.length - this.length);
      if (this.threshold === undefined) {
        values.set(block.subarray(first, first + taken), this.length);
        this.length += taken;
      } else {
        this.length += kernels.copyAbove(
          block.byteOffset + 4 * first,
          taken,
          this.threshold,
          values.byteOffset + 4 * this.length,
        );
      }
      first += taken;
      if (this.length === values.length) this.maintain();
    }
  }

  private maintain(): void {
    const { values, q } = this;
    const { value: pivot } = this.finder.find(values, this.counting, true);
    const above = this.kernels.copyAbove(
      values.byteOffset,
      values.length,
      pivot,
      values.byteOffset,
    );
    values.fill(pivot, above, q);
    this.length = Math.max(above, q);
    this.threshold = pivot;
  }
}
