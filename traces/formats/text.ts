import { quote } from '../../common/errors.js';
import { LineError } from '../errors.js';
import type { TextFormat } from '../format.js';
import { KeyKind } from '../keys.js';
import type { TraceOptions } from '../options.js';
import { hasRole, KEY_ROLES } from '../text/column-names.js';
import { rowDecoder } from '../text/row-decoder.js';
import { addFieldKey } from '../text/row-key.js';
import { keyCell, writeRows } from '../text/row-writer.js';
import { NO_DELIMITER, type Row } from '../text/row.js';
import { layoutOf, MAX_TITLE_ROWS, type SampleRow, type TextSample } from '../text/sample.js';

const STAR = 0x2a;
const NUMBER = /^(\d+|0x[\da-f]+|\*)$/i;

function isNumber({ cells }: SampleRow): boolean {
  return NUMBER.test(cells[0]);
}

/** LIRS traces mark checkpoints with a star. */
function isCheckpoint(row: Row): boolean {
  const start = row.starts[0];
  return row.ends[0] - start === 1 && row.bytes[start] === STAR && row.bytes[start - 1] !== 0x22;
}

/** The lines above the first key. */
function linesToSkip({ rows, skipLines }: TextSample, options: TraceOptions): number {
  if (options.header === false || rows.length === 0) return skipLines;
  const isProse = ({ cells }: SampleRow): boolean => /\s/.test(cells[0]);
  const top = rows.slice(0, MAX_TITLE_ROWS);
  const named = top.findIndex(({ cells }) => hasRole(cells[0], KEY_ROLES));
  if (named >= 0 && top.slice(0, named).every(isProse)) {
    const recurs = rows.slice(named + 1).some(({ cells }) => cells[0] === top[named].cells[0]);
    if (!recurs || options.header) return top[named].line;
    const word = quote(top[named].cells[0]);
    throw new LineError(
      top[named].line,
      `${word} may be a header or a key; pass --header or --no-header`,
    );
  }
  if (options.header) return rows[0].line;

  // Leading lines that look unlike all the rest may be a title, or may be keys.
  const oddities = [(row: SampleRow): boolean => !isNumber(row), isProse];
  const odd = oddities
    .map((isOdd) => (isOdd(rows[0]) ? rows.findLastIndex(isOdd) : -1))
    .find((last) => last >= 0 && last < MAX_TITLE_ROWS && rows.length > 3 * (last + 1));
  if (odd === undefined || options.skipLines !== undefined) return skipLines;
  throw new LineError(
    rows[0].line,
    `${quote(rows[0].cells[0])} may be a title or a key; ` +
      `pass --skip-lines ${rows[odd].line} to drop it, or --no-header to keep it`,
  );
}

/** One key a line. */
export const text: TextFormat = {
  type: 'text',
  detect: () => true,
  decoder(sample, options) {
    const lines = sample.resplit(NO_DELIMITER);
    const skipLines = linesToSkip(lines, options);
    const rows = lines.rows.filter(({ line }) => line > skipLines);
    const numbersOnly = !options.format && 2 * rows.filter(isNumber).length > rows.length;
    const layout = { ...layoutOf(lines, rows, skipLines), width: 1 };
    const reading = { key: skipLines > 0 ? `each line after line ${skipLines}` : 'each line' };
    return rowDecoder(layout, reading, (row, batch) => {
      if (isCheckpoint(row)) return;
      if (row.quotedLines > 0 && !options.format)
        throw row.error(
          'a quoted key runs over several lines; remove the quote, or pass --format text',
        );
      addFieldKey(row, 0, 1, batch);
      const isText = batch.tags[batch.length - 1] === KeyKind.Text;
      if (isText && numbersOnly && /[\s,;]/.test(row.text(0))) {
        const found = quote(row.text(0));
        throw row.error(
          `expected one key but found ${found}; --format text takes whole lines as keys`,
        );
      }
    });
  },
  writer: {
    keyRange: 'any',
    holdsWrites: false,
    encode(trace) {
      // A word on the first line could be mistaken for a title, unless a header stands above it.
      const header = trace.keys.kindOf(0) === KeyKind.Text ? 'key\n' : '';
      return writeRows(trace, header, ({ key }) => keyCell(key));
    },
  },
};
