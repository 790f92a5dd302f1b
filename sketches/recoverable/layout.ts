import { checkInteger } from '../../common/numbers.js';
import { findCells } from '../count-min.js';
import type { Key } from '../hash.js';

export interface SketchShape {
  rows: number;
  width: number;
  /** Whether a partition is whole rows, and so a Count-Min sketch itself, or any run of cells. The default is cells. */
  partitionBy?: 'rows' | 'cells';
  seed?: number;
}

export interface Span {
  start: number;
  end: number;
}

/** A Count-Min sketch as one array of cells, row after row. All nodes must use the same shape. */
export class SketchLayout {
  readonly cells: number;
  private readonly found: Int32Array;

  constructor(readonly shape: SketchShape) {
    checkInteger(shape.rows, 'the number of rows', { min: 1, max: 32 });
    this.cells = shape.rows * checkInteger(shape.width, 'the width', { min: 1, max: 2 ** 22 });
    this.found = new Int32Array(shape.rows);
  }

  /** The key's cell in each row. The array is reused. */
  cellsOf(key: Key): Int32Array {
    return findCells(key, this.shape.seed ?? 1, this.shape.width, this.found);
  }

  estimate(sketch: ArrayLike<number>, key: Key): number {
    return Math.min(...Array.from(this.cellsOf(key), (cell) => sketch[cell]));
  }

  /** With more partitions than rows, some are empty. */
  span(partition: number, partitions: number): Span {
    const { rows, width, partitionBy } = this.shape;
    const size =
      partitionBy === 'rows'
        ? width * Math.ceil(rows / partitions)
        : Math.ceil(this.cells / partitions);
    return {
      start: Math.min(this.cells, partition * size),
      end: Math.min(this.cells, (partition + 1) * size),
    };
  }
}
