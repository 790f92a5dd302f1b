import { quote } from '../../common/errors.js';
import { blocksTouched } from '../blocks.js';
import { LineError } from '../errors.js';
import { LIMITS } from '../limits.js';
import type { TraceOptions } from '../options.js';
import { type RecordBatch, RUN } from '../record-batch.js';
import type { Columns, Extent } from './columns.js';
import type { OperationColumn } from './operation-column.js';
import { READ, REMOVE, SKIP, skipper } from './operations.js';
import { addBlockKey, addFieldKey, addJoinedKey } from './row-key.js';
import type { Row } from './row.js';
import { NO_COLUMN, type Table } from './table.js';

const REMEMBERED_SPELLINGS = 32;

/** Looks operations up by their bytes, so that the usual row makes no string. */
export function operationReader({
  column,
  vocabulary,
}: Pick<OperationColumn, 'column' | 'vocabulary'>): (row: Row) => number {
  const seen: { spelling: Buffer; meaning: number }[] = [];
  return (row) => {
    for (const { spelling, meaning } of seen) if (row.spells(column, spelling)) return meaning;
    const word = row.text(column);
    const meaning = vocabulary(word);
    if (meaning === undefined) {
      throw row.error(
        `unknown operation ${quote(word)}; list the writes with --write-op, or pass --op-column none`,
      );
    }
    if (seen.length < REMEMBERED_SPELLINGS) seen.push({ spelling: Buffer.from(word), meaning });
    return meaning;
  };
}

/** Turns a table's rows into records. */
export class TableParser {
  private readonly operationOf?: (row: Row) => number;
  private readonly skip: ReturnType<typeof skipper>;
  private readonly containers: number[];
  private readonly fieldsOfAnyRow: number;
  /** What the doubtful columns held in the first row. */
  private steady?: Buffer[];

  constructor(
    private readonly table: Table,
    private readonly columns: Columns,
    options: TraceOptions,
  ) {
    this.operationOf = columns.operation && operationReader(columns.operation);
    this.skip = skipper(options);
    this.containers = columns.key.slice(0, -1);
    this.fieldsOfAnyRow = 1 + Math.max(...this.used.filter((at) => !columns.doubtful.includes(at)));
  }

  /** The columns that `parse` reads. */
  get used(): number[] {
    const { key, doubtful, operation, size, repeat, lifetime } = this.columns;
    const all = [...key, ...doubtful, operation?.column, size, repeat, lifetime?.columns].flat();
    return all.filter((column): column is number => column !== undefined && column !== NO_COLUMN);
  }

  /** Some programs leave out the empty fields at the end of a row. One that moves no value needs no size. */
  isCutShort(row: Row): boolean {
    if (row.fields >= this.fieldsOfAnyRow) return false;
    const { key, operation } = this.columns;
    if (row.fields <= Math.max(...key, operation?.column ?? Infinity)) return true;
    return ![REMOVE, SKIP].includes(this.flagsOf(row));
  }

  flagsOf(row: Row): number {
    return this.operationOf ? this.operationOf(row) : READ;
  }

  parse(row: Row, batch: RecordBatch): void {
    const { key, doubtful, extent, operation, size, repeat, lifetime } = this.columns;
    const flags = this.flagsOf(row);
    if (flags === SKIP) return this.skip(batch, row.text(operation?.column ?? 0));
    if (doubtful.length > 0) this.checkSteady(row);
    const hasSize = size !== NO_COLUMN && !row.isEmpty(size);
    const bytes = hasSize
      ? row.countIfKnown(size, 'the size', 2 ** 32 - 1) * this.table.unitBytes
      : 1;
    const count = repeat === NO_COLUMN ? 1 : row.count(repeat, 'op_count', LIMITS.runLength);
    if (extent) {
      for (let turn = 0; turn < count; turn++) this.addBlocks(row, extent, bytes, flags, batch);
    } else if (count > 0) {
      if (key.length === 1) addFieldKey(row, key[0], bytes, batch);
      else addJoinedKey(row, key, bytes, batch);
      batch.qualify(flags, count);
      lifetime?.apply(row, batch);
    }
  }

  private addBlocks(
    row: Row,
    extent: Extent,
    bytes: number,
    flags: number,
    batch: RecordBatch,
  ): void {
    const { key, lifetime } = this.columns;
    const { startUnit, blockBytes } = extent;
    const largest = Math.floor(Number.MAX_SAFE_INTEGER / startUnit);
    const start = startUnit * row.count(key[key.length - 1], 'the offset or block', largest);
    const blocks = blocksTouched(start, bytes, blockBytes);
    if (blocks > LIMITS.runLength)
      throw row.error('the row spans too many blocks; raise --block-size');
    addBlockKey(row, this.containers, Math.floor(start / blockBytes), blockBytes, batch);
    batch.qualify(flags | RUN, blocks);
    lifetime?.apply(row, batch);
  }

  private checkSteady(row: Row): void {
    const { table } = this;
    const { key, doubtful } = this.columns;
    const steady = (this.steady ??= doubtful.map((column) => Buffer.from(row.text(column))));
    for (let at = 0; at < doubtful.length; at++) {
      if (row.spells(doubtful[at], steady[at])) continue;
      const varying = doubtful.filter((column) => column === doubtful[at] || table.varies(column));
      const [alone, joined] = [key, [...varying, ...key]].map((columns) =>
        columns.map((column) => table.flagValue(column)).join(','),
      );
      throw new LineError(
        row.line,
        `${table.label(doubtful[at])} varies, and may be part of the key; ` +
          `pass --key-column ${joined} or --key-column ${alone}`,
        ['--key-column', joined],
      );
    }
  }
}
