import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { DEFAULT_BLOCK_BYTES } from '../blocks.js';
import type { TraceOptions } from '../options.js';
import type { Reading } from '../reading.js';
import { guessKey } from './key-columns.js';
import { findLifetime, type LifetimeColumns } from './lifetime-columns.js';
import { findOperation, type OperationColumn } from './operation-column.js';
import { findSize } from './size-column.js';
import { NO_COLUMN, type Table } from './table.js';

const LIST = /^\[\s*(\d+\s*[,\]]|["'])/;
const REQUEST_LINE = /^[A-Z]+ \S+ HTTP\//;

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
  const requests = key.find((column) => table.holds(column, (cell) => REQUEST_LINE.test(cell)));
  if (requests !== undefined && options.opColumn !== 'none' && !operation)
    throw new InputError(
      `${table.label(requests)} holds a method too, so writes would count as reads; take the line apart with --pattern '"(?<request>[A-Z]+ [^"]*)"', or pass --op-column none`,
    );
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
