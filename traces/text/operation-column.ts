import { InputError, quote } from '../../common/errors.js';
import type { TraceOptions } from '../options.js';
import { WRITE } from '../record-batch.js';
import { hintsAtOperation } from './column-names.js';
import { READ, scsiMeaning, scsiUnused, SKIP, type Vocabulary, wordMeaning } from './operations.js';
import type { Table } from './table.js';

export interface OperationColumn {
  column: number;
  vocabulary: Vocabulary;
  label: string;
}

const TRUE = /^(1(\.0)?|true|t|yes|y)$/i;
const FALSE = /^(0(\.0)?|false|f|no|n)$/i;
/** A column with more values than this holds names of something else. */
const MAX_OPERATIONS = 24;

const isFlag = (cell: string): boolean => TRUE.test(cell) || FALSE.test(cell);
const isWord = (cell: string): boolean => wordMeaning(cell) !== undefined;
/** A column of `post` and `open` may be about something else. */
const isTelling = (cell: string): boolean =>
  wordMeaning(cell) === READ || /^w|write|set|put|insert|update|del/i.test(cell);
const scsi: Vocabulary = (cell) =>
  /^(0x)?[\da-f]{1,2}$/i.test(cell) ? scsiMeaning(parseInt(cell, 16)) : undefined;
const isScsi = (cell: string): boolean => (scsi(cell) ?? SKIP) !== SKIP;

function interpreted(table: Table, column: number, options: TraceOptions): OperationColumn {
  const reading = (vocabulary: Vocabulary, note?: string): OperationColumn => ({
    column,
    vocabulary,
    label: table.label(column) + (note ? ` (${note})` : ''),
  });
  const writes = options.writeOps?.map((word) => word.toLowerCase());
  if (writes) {
    const vocabulary: Vocabulary = (cell) => (writes.includes(cell.toLowerCase()) ? WRITE : READ);
    return reading(vocabulary, `${writes.join(', ')} is a write`);
  }
  if (table.holds(column, isScsi)) return reading(scsi, 'SCSI commands');
  if (!table.holds(column, isFlag)) return reading(wordMeaning);
  const marksReads = table.is(column, 'isRead');
  const vocabulary: Vocabulary = (cell) => {
    if (!isFlag(cell)) return undefined;
    return TRUE.test(cell) === marksReads ? READ : WRITE;
  };
  return reading(vocabulary, `1 is a ${marksReads ? 'read' : 'write'}`);
}

/** The columns that surely hold operations: by name and content, or else by content alone. */
function evident(table: Table, free: number[], options: TraceOptions): number[] {
  const named = free.filter(
    (column) =>
      table.is(column, 'operation') &&
      (options.writeOps !== undefined || table.values(column).some(isWord)),
  );
  if (named.length > 0) return named;
  const flags = free.filter(
    (column) => table.is(column, 'isWrite', 'isRead') && table.holds(column, isFlag),
  );
  if (flags.length > 0) return flags.slice(0, 1);
  return free.filter(
    (column) =>
      !table.is(column, 'key', 'object', 'path', 'id') &&
      table.holds(column, isWord) &&
      table.values(column).some(isTelling) &&
      new Set(table.values(column)).size <= MAX_OPERATIONS,
  );
}

/** Stops or warns if a column that may hold operations is about to go unused. */
function reportUnused(table: Table, free: number[], options: TraceOptions): void {
  for (const column of free) {
    const values = [...new Set(table.values(column))];
    const isNamed = table.is(column, 'operation', 'isWrite', 'isRead');
    const isUnnamedFlag = table.names.length === 0 && values.length === 2 && values.every(isFlag);
    const isHinted = hintsAtOperation(table.names[column] ?? '') && values.length <= MAX_OPERATIONS;
    if (!isNamed && !isUnnamedFlag && !isHinted && !table.is(column, 'kind')) continue;
    const name = table.flagValue(column);
    if (table.holds(column, isScsi)) return options.onWarning?.(scsiUnused(name));
    const problem = `${table.label(column)} holds ${quote(values.slice(0, 4).join(', '))}, which does not say what is a write`;
    const flags = `--op-column ${name} --write-op VALUE`;
    if (isNamed && values.length > 1)
      throw new InputError(`${problem}; pass ${flags}, or --op-column none`);
    options.onWarning?.(`${problem}, so every row is a read; ${flags} changes that`);
  }
}

/** @param taken Columns that are known to be part of the key. */
export function findOperation(
  table: Table,
  taken: readonly number[],
  options: TraceOptions,
): OperationColumn | undefined {
  if (options.opColumn === 'none') return undefined;
  if (options.opColumn !== undefined)
    return interpreted(table, table.chosen(options.opColumn, '--op-column'), options);
  const free = table.columns.filter((column) => table.width > 1 && !taken.includes(column));
  const found = evident(table, free, options);
  if (found.length === 1) return interpreted(table, found[0], options);
  if (found.length > 1) {
    const labels = found.map((column) => table.label(column)).join(' and ');
    throw new InputError(`${labels} look like operations; pick one with --op-column`);
  }
  if (options.writeOps) throw new InputError('--write-op needs a column; name it with --op-column');
  if (table.rows.length > 0) reportUnused(table, free, options);
  return undefined;
}
