import { isInt32Array } from 'node:util/types';
import { InputError } from '../../common/errors.js';
import { checkEveryOption } from '../../common/arguments.js';
import { checkMergeable } from '../checks.js';
import { type Kernels, reserveWorkspace, SCRATCH_AT, SCRATCH_BYTES } from '../kernels.js';
import { load, save } from '../saving/envelope.js';
import { type Counting, PivotFinder } from './pivot.js';
import { QMAX_OPTION_TYPES, type QMaxOptions, readSettings, writeSettings } from './settings.js';

/** Input reaches the kernels' memory in blocks that stay in the first-level cache. */
const BLOCK = SCRATCH_BYTES / 4;
/** Without SIMD each structure has a block of its own, so a small one takes less. */
const SMALL_BLOCK = 256;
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

interface Memory {
  kernels: FilterKernels;
  block: Int32Array;
  values: Int32Array;
}

function memoryFor(capacity: number, simd: boolean): Memory {
  const workspace = simd ? reserveWorkspace(4 * capacity) : undefined;
  if (workspace) {
    const { kernels, buffer, address } = workspace;
    const values = new Int32Array(buffer, address, capacity);
    return { kernels, values, block: new Int32Array(buffer, SCRATCH_AT, BLOCK) };
  }
  const all = new Int32Array(capacity + (capacity < BLOCK ? SMALL_BLOCK : BLOCK));
  return {
    kernels: plainKernels(all.buffer),
    values: all.subarray(0, capacity),
    block: all.subarray(capacity),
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
    readonly q: number,
    options: QMaxOptions & { simd?: boolean } = {},
  ) {
    checkEveryOption(options, { ...QMAX_OPTION_TYPES, simd: 'boolean' });
    this.finder = new PivotFinder(q, options);
    const { capacity } = this.finder;
    const { kernels, block, values } = memoryFor(capacity, options.simd ?? true);
    this.kernels = kernels;
    this.block = block;
    this.values = values;
    const above = (pivot: number): number =>
      this.kernels.countAbove(this.values.byteOffset, capacity, pivot);
    this.counting = {
      above,
      atLeast: (pivot) => (pivot === INT32_MIN ? capacity : above(pivot - 1)),
    };
  }

  static fromBytes(bytes: Uint8Array, options: { simd?: boolean } = {}): Int32QMax {
    checkEveryOption(options, { simd: 'boolean' });
    return load('Int32QMax', bytes, (fields) => {
      const top = new Int32QMax(fields.number(), { ...readSettings(fields), simd: options.simd });
      top.addAll(fields.array(Int32Array));
      return top;
    });
  }

  addAll(batch: Int32Array): void {
    if (!isInt32Array(batch))
      throw new InputError('the batch must be an Int32Array; QMax takes other numbers');
    const { block } = this;
    for (let first = 0; first < batch.length; first += block.length) {
      const part = batch.subarray(first, first + block.length);
      block.set(part);
      this.addBlock(part.length);
    }
  }

  /** Largest first. */
  top(): Int32Array {
    return this.values.slice(0, this.length).sort().reverse().slice(0, this.q);
  }

  /** Afterwards it holds the top q of both streams. */
  merge(other: Int32QMax): this {
    checkMergeable<Int32QMax>(this, other, Int32QMax, ({ q }) => ({ q }));
    this.addAll(other.top());
    return this;
  }

  /** With no items, ties cannot be told apart, so the top q decide every later answer. */
  toBytes(): Uint8Array {
    return save('Int32QMax', (fields) => {
      fields.numbers(this.q);
      writeSettings(fields, this.finder.settings);
      fields.array(this.top());
    });
  }

  private addBlock(count: number): void {
    const { block, values, kernels } = this;
    // With little spare room, the loop below would filter only a few values in each call.
    if (this.threshold !== undefined && values.length - this.q < count)
      count = kernels.copyAbove(block.byteOffset, count, this.threshold, block.byteOffset);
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
