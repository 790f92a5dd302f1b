import { checkType, checkEveryOption } from '../../common/arguments.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkChoice, checkList, checkSeed, shown, WHOLE } from '../checks.js';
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

/** Which cells of which layout a share or a snapshot is about. */
export interface Scope extends Span {
  rows: number;
  width: number;
  seed: number;
}

/** A Count-Min sketch as one array of cells, row after row. All nodes must use the same shape. */
export class SketchLayout {
  readonly cells: number;
  readonly seed: number;
  readonly shape: Readonly<SketchShape>;

  constructor(shape: SketchShape) {
    checkEveryOption(shape, {
      rows: 'number',
      width: 'number',
      partitionBy: 'string',
      seed: 'number',
    });
    checkInteger(shape.rows, 'the number of rows', { min: 1, max: 32 });
    this.cells = shape.rows * checkInteger(shape.width, 'the width', { min: 1, max: 2 ** 22 });
    checkChoice(shape.partitionBy ?? 'cells', ['rows', 'cells'], 'way to partition');
    this.seed = checkSeed(shape.seed ?? 1);
    this.shape = Object.freeze({ ...shape });
  }

  /** The key's cell in each row. */
  cellsOf(key: Key): Int32Array {
    const { rows, width } = this.shape;
    return findCells(key, this.seed, width, new Int32Array(rows));
  }

  estimate(sketch: ArrayLike<number>, key: Key): number {
    checkLength(sketch, this.cells, 'the sketch');
    return Math.min(...Array.from(this.cellsOf(key), (cell) => checkCell(sketch[cell])));
  }

  /** With more partitions than rows, some are empty. */
  span(partition: number, partitions: number): Span {
    checkInteger(partitions, 'the number of partitions', { ...WHOLE, min: 1 });
    checkInteger(partition, 'the partition', { min: 0, max: partitions - 1 });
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

export function scopeOf({ shape, seed, cells }: SketchLayout, span: Span): Scope {
  checkType(span, 'object', 'the span');
  const end = checkInteger(span.end, 'a span’s end', { min: 0, max: cells });
  const start = checkInteger(span.start, 'a span’s start', { min: 0, max: end });
  return { rows: shape.rows, width: shape.width, seed, start, end };
}

function checkLength(cells: ArrayLike<number>, length: number, what: string): void {
  checkList(cells, what);
  if (cells.length !== length)
    throw new InputError(
      `${what} must have ${length} cells, not ${cells.length}; check its layout and span`,
    );
}

/** A sum's cell may pass 2^53. That is found when the sum is used. */
function checkCell(cell: number): number {
  if (Number.isInteger(cell) && cell >= 0) return cell;
  throw new InputError(`a cell must be a whole number and not negative, not ${shown(cell)}`);
}

export function checkCells(cells: ArrayLike<number>, length: number, what: string): void {
  checkLength(cells, length, what);
  for (let at = 0; at < length; at++) checkCell(cells[at]);
}
