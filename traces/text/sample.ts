import { InputError, quote } from '../../common/errors.js';
import { LineError } from '../errors.js';
import type { TraceOptions } from '../options.js';
import { hasRole } from './column-names.js';
import { isNumeric } from './numbers.js';
import { INCOMPLETE, NO_DELIMITER, Row, type RowLayout, SPACE, WHOLE_LINES } from './row.js';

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
  /** The lines that start with `#`, unless the options make them data. */
  commentRows: SampleRow[];
  /** The same two, each line as one cell. */
  lines: SampleRow[];
  commentLines: SampleRow[];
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

/** Whether the test holds for most rows, so that one bad line cannot change the format. */
export function mostly(rows: readonly SampleRow[], test: (cells: string[]) => boolean): boolean {
  const passing = rows.filter((row) => test(row.cells)).length;
  return passing > 0 && 2 * passing >= rows.length;
}

function scanRows(
  head: Buffer,
  whole: boolean,
  layout: RowLayout,
): Pick<TextSample, 'rows' | 'commentRows'> {
  const bytes = Buffer.from(head);
  const row = new Row({ ...layout, comments: 'none' });
  const [rows, commentRows]: SampleRow[][] = [[], []];
  for (let at = 0; at < bytes.length && rows.length < SAMPLE_ROWS;) {
    try {
      const next = row.scan(bytes, at, whole);
      // A quote that is still open at the end of the head is more likely stray than long.
      if (next === INCOMPLETE) throw row.error('unfinished');
      at = next;
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
      // One bad line must not change the format. The decoder reports it.
      at = bytes.indexOf('\n', at) + 1 || bytes.length;
      row.passLine();
      continue;
    }
    const cells = Array.from({ length: row.width }, (_, field) => row.text(field));
    const kind = row.opensWithHash && layout.comments !== 'none' ? commentRows : rows;
    if (cells.length > 0) kind.push({ line: row.line, cells, fields: row.fields });
  }
  return { rows, commentRows };
}

function split(head: Buffer, whole: boolean, layout: RowLayout): TextSample {
  const { rows: lines, commentRows: commentLines } = scanRows(head, whole, {
    ...layout,
    ...WHOLE_LINES,
  });
  const resplit = (delimiter: number): TextSample => {
    const delimited = { ...layout, delimiter };
    return { ...delimited, ...scanRows(head, whole, delimited), lines, commentLines, resplit };
  };
  return resplit(layout.delimiter);
}

/** Where a file's first column is numbers, a line that starts with `#` can only be a comment. */
export function layoutOf(
  sample: TextSample,
  rows: readonly SampleRow[],
  skipLines = sample.skipLines,
): RowLayout {
  const isNumbered = mostly(rows, ([first]) => isNumeric(first));
  const comments = sample.comments ?? (isNumbered ? 'all' : 'spaced');
  return { delimiter: sample.delimiter, skipLines, comments };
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
  const comments = options.comments === undefined ? undefined : options.comments ? 'all' : 'none';
  const lines = split(head, whole, { delimiter: NO_DELIMITER, skipLines, comments });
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

/**
 * The layout of a fixed-column format, whose rows start with a number. Words above them are a
 * title, or a header if there is one for each of `width` columns, or for each that the rows have.
 */
export function belowTitle(
  sample: TextSample,
  width: number,
): RowLayout & { rows: SampleRow[]; header?: SampleRow } {
  const isTitle = ({ cells }: SampleRow): boolean =>
    !isNumeric(cells[0]) && 2 * cells.filter(isNumeric).length < cells.length;
  const found = sample.rows.findIndex((row) => !isTitle(row));
  const first = found < 0 || found > MAX_TITLE_ROWS ? 0 : found;
  const rows = sample.rows.slice(first);
  const comments = sample.commentRows
    .filter(({ line }) => line < (rows.at(0)?.line ?? 0))
    .map((row) => ({
      ...row,
      cells: row.cells.with(0, row.cells[0].replace(/^#+\s*/, '')).filter(Boolean),
    }));
  const widths = [width, rows.at(0)?.cells.length];
  const header = [...comments, ...sample.rows.slice(0, first)].findLast(
    ({ cells }) => widths.includes(cells.length) && cells.some((cell) => hasRole(cell)),
  );
  const skipLines = first > 0 ? rows[0].line - 1 : sample.skipLines;
  return { delimiter: sample.delimiter, skipLines, rows, header };
}
