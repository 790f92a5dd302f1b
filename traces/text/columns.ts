import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { DEFAULT_BLOCK_BYTES } from '../blocks.js';
import type { TraceOptions } from '../options.js';
import type { Reading } from '../reading.js';
import { guessKey } from './key-columns.js';
import { findLifetime, type LifetimeColumns } from './lifetime-columns.js';
import { isUnknown } from './numbers.js';
import { findOperation, type OperationColumn } from './operation-column.js';
import { NO_COLUMN, type Table } from './table.js';

const LIST = /^\[\s*(\d+\s*[,\]]|["'])/;

/** A row is a request for each block that it touches. The key's last column says where it starts. */
export interface Extent {
  /** Bytes for each unit of that column. */
  startUnit: number;
  blockBytes: number;
}

/** What each column of a table means. */
export interface Columns {
  key: number[];
  doubtful: number[];
  extent?: Extent;
  operation?: OperationColumn;
  size: number;
  repeat: number;
  lifetime?: LifetimeColumns;
}

function findSize(table: Table, options: TraceOptions): number {
  if (options.sizeColumn === 'none') return NO_COLUMN;
  if (options.sizeColumn !== undefined) return table.chosen(options.sizeColumn, '--size-column');
  const named = [...table.named('size'), ...table.named('otherSize')];
  const isSize = (cell: string): boolean => /^[+-]?\d/.test(cell);
  const found = named.find(
    (column) =>
      table.values(column).some(isSize) &&
      table.holds(column, (cell) => isSize(cell) || isUnknown(cell)),
  );
  if (found === undefined && named.length > 0 && table.rows.length > 0)
    options.onWarning?.(`${table.label(named[0])} holds no numbers, so it is not used as the size`);
  return found ?? NO_COLUMN;
}

/** The column of byte offsets that the key should end with. */
function findOffset(table: Table, key: number[], options: TraceOptions): number | undefined {
  if (options.offsetColumn) return table.chosen(options.offsetColumn, '--offset-column');
  const offsets = table.named('offset');
  const inKey = offsets.find((column) => key.includes(column));
  if (inKey !== undefined || offsets.length === 0 || options.keyColumns) return inKey;
  if (options.blockSize !== undefined) return offsets[0];
  options.onWarning?.(
    `${table.label(offsets[0])} is not used, so a row is one request for its whole key; --block-size splits it`,
  );
  return undefined;
}

function findExtent(
  table: Table,
  key: number[],
  size: number,
  options: TraceOptions,
): Pick<Columns, 'key' | 'extent'> {
  const { blockSize } = options;
  if (size === NO_COLUMN) {
    if (blockSize === undefined && options.offsetColumn === undefined) return { key };
    throw new InputError('a row needs a size to be split into blocks; name it with --size-column');
  }
  const offset = findOffset(table, key, options);
  if (offset !== undefined) {
    const extent = { startUnit: table.unitBytes, blockBytes: blockSize ?? DEFAULT_BLOCK_BYTES };
    return { key: [...key.filter((column) => column !== offset), offset], extent };
  }
  if (blockSize === undefined) return { key };
  return { key, extent: { startUnit: blockSize, blockBytes: blockSize } };
}

export function resolveColumns(table: Table, options: TraceOptions): Columns {
  const chosen = options.keyColumns?.map((column) => table.chosen(column, '--key-column'));
  const operation = findOperation(table, chosen ?? table.named('key'), options);
  const size = findSize(table, options);
  const used = [operation?.column ?? NO_COLUMN, size];
  const { key, doubtful } = chosen ? { key: chosen, doubtful: [] } : guessKey(table, used, options);
  for (const column of key.filter((part) => table.holds(part, (cell) => LIST.test(cell))))
    options.onWarning?.(
      `${table.label(column)} holds lists, and each counts as one key; in JSON lines, each item would be a request`,
    );
  return {
    ...findExtent(table, key, size, options),
    doubtful,
    operation,
    size,
    repeat: table.named('repeat').at(0) ?? NO_COLUMN,
    lifetime: options.expiry ? findLifetime(table) : undefined,
  };
}

export function readingOf(table: Table, columns: Columns): Reading {
  const { key, extent, operation, size, repeat, lifetime } = columns;
  const unit = (bytes: number): string =>
    bytes === 1 ? 'in bytes' : `in units of ${formatCount(bytes)} bytes`;
  const blocks = extent
    ? ` ${unit(extent.startUnit)}, a request for each ${formatCount(extent.blockBytes)}-byte block`
    : '';
  const repeats = repeat === NO_COLUMN ? '' : `, ${table.label(repeat)} times`;
  return {
    key: key.map((column) => table.label(column)).join(' + ') + blocks + repeats,
    operation: operation?.label,
    size: size === NO_COLUMN ? undefined : `${table.label(size)} ${unit(table.unitBytes)}`,
    lifetime: lifetime?.label,
  };
}
