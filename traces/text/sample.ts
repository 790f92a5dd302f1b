import { InputError, quote } from '../../common/errors.js';
import { LineError } from '../errors.js';
import type { TraceOptions } from '../options.js';
import type { RowLayout } from './row-decoder.js';
import { INCOMPLETE, NO_DELIMITER, Row, SPACE } from './row.js';

export interface SampleRow {
  line: number;
  /** Without the empty fields at the end. */
  cells: string[];
  /** With them. */
  fields: number;
}

/** The first rows of a text trace, from which its format and layout are worked out. */
export interface TextSample extends RowLayout {
  rows: SampleRow[];
  /** The same text, split another way. */
  resplit(delimiter: number): TextSample;
}

const SAMPLE_ROWS = 200;
/** A title is a few lines at most. */
export const MAX_TITLE_ROWS = 10;
const DELIMITERS = [...Buffer.from('\t,;|'), SPACE];
const NAMED_DELIMITERS = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['space', ' '],
]);

export function isNumeric(cell: string): boolean {
  return /^[+-]?\d[\d.,]*(e[+-]?\d+)?$/i.test(cell);
}

/** Whether the test holds for most rows, so that one bad line cannot change the format. */
export function mostly(rows: readonly SampleRow[], test: (cells: string[]) => boolean): boolean {
  const passing = rows.filter((row) => test(row.cells)).length;
  return passing > 0 && 2 * passing >= rows.length;
}

function split(head: Buffer, whole: boolean, layout: RowLayout): TextSample {
  const bytes = Buffer.from(head);
  const row = new Row(layout.delimiter, layout.skipLines);
  const rows: SampleRow[] = [];
  try {
    for (let at = 0; at < bytes.length && rows.length < SAMPLE_ROWS;) {
      at = row.scan(bytes, at, whole);
      if (at === INCOMPLETE) break;
      const cells = Array.from({ length: row.width }, (_, field) => row.text(field));
      if (cells.length > 0) rows.push({ line: row.line, cells, fields: row.fields });
    }
  } catch (error) {
    // A wrong delimiter trips on quotes. If it is the right one, the decoder reports the line.
    if (!(error instanceof LineError)) throw error;
  }
  return { ...layout, rows, resplit: (delimiter) => split(head, whole, { ...layout, delimiter }) };
}

function parseDelimiter(name: string): number {
  const text = NAMED_DELIMITERS.get(name) ?? name;
  if (/^[\t !$-~]$/.test(text)) return text.charCodeAt(0);
  throw new InputError(`--delimiter must be one character, tab or space, not ${quote(name)}`);
}

/** Rows that have the commonest number of fields, if that is more than one. */
function evenRows({ rows }: TextSample): number {
  const tally = new Map<number, number>();
  for (const { fields } of rows) if (fields > 1) tally.set(fields, (tally.get(fields) ?? 0) + 1);
  return Math.max(0, ...tally.values());
}

export function sampleText(head: Buffer, whole: boolean, options: TraceOptions): TextSample {
  // Excel's way of naming the delimiter, on the first line.
  const declared = /^\uFEFF?"?sep=(.)"?[\r\n]/i.exec(head.toString('utf8', 0, 16))?.[1];
  const skipLines = options.skipLines ?? (declared ? 1 : 0);
  const lines = split(head, whole, { delimiter: NO_DELIMITER, skipLines });
  const named = options.delimiter ?? declared;
  if (named !== undefined) return lines.resplit(parseDelimiter(named));

  // Spreadsheets save an empty row as bare delimiters.
  const written = lines.rows.filter(({ cells }) => /[^\t,;| ]/.test(cells[0]));
  let best = lines;
  let bestRows = 0;
  for (const delimiter of DELIMITERS) {
    const candidate = lines.resplit(delimiter);
    const total = Math.max(candidate.rows.length, written.length);
    const even = evenRows(candidate);
    const isSplit = (row: SampleRow): boolean =>
      (delimiter === SPACE ? row.cells.length : row.fields) > 1;
    const splitsMost = 2 * candidate.rows.filter(isSplit).length > total;
    // Spaces also occur inside fields, so they count only when nothing else splits the rows.
    if (splitsMost && even > bestRows && (delimiter !== SPACE || bestRows === 0)) {
      best = candidate;
      bestRows = even;
    }
  }
  return best;
}

/** The layout of a fixed-column format, whose rows start with a number: words above them are a title. */
export function belowTitle(sample: TextSample): RowLayout & { rows: SampleRow[] } {
  const isTitle = ({ cells }: SampleRow): boolean =>
    !isNumeric(cells[0]) && 2 * cells.filter(isNumeric).length < cells.length;
  const first = sample.rows.findIndex((row) => !isTitle(row));
  if (first <= 0 || first > MAX_TITLE_ROWS) return sample;
  const rows = sample.rows.slice(first);
  return { delimiter: sample.delimiter, skipLines: rows[0].line - 1, rows };
}
