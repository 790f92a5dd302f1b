import { quoteCsv, spreadsheetText } from '../../common/csv.js';
import type { DecodedTrace } from '../format.js';
import { KeyKind } from '../keys.js';
import { WRITE } from '../record-batch.js';
import { READ, REMOVE } from './operations.js';

interface WrittenRequest {
  /** One character a byte, so that keys in any encoding come through unchanged. */
  key: string;
  /** READ, WRITE or REMOVE. */
  flags: number;
  weight: number;
  position: number;
}

/** Quotes a key that a reader would otherwise split, trim or take for a comment. */
export function keyCell(key: string): string {
  return /^[\w./:>[\]-]+$/.test(key) ? key : quoteCsv(key);
}

/** The same, for a table that may be opened in a spreadsheet. */
export function tableCell(key: string): string {
  return keyCell(/^-\d+$/.test(key) ? key : spreadsheetText(key));
}

export function operationCell(flags: number): string {
  return flags === READ ? 'get' : flags === WRITE ? 'set' : 'delete';
}

export function* writeRows(
  trace: DecodedTrace,
  header: string,
  rowOf: (request: WrittenRequest) => string,
): Generator<Uint8Array> {
  const table = trace.keys;
  let position = 0;
  yield Buffer.from(header);
  for (const { keys, weights, deletes } of trace.chunks()) {
    const rows = Array.from(keys, (signed, at) => {
      const id = signed < 0 ? ~signed : signed;
      const kind = table.kindOf(id);
      const text = kind === KeyKind.Text ? table.bytesOf(id) : table.textOf(id);
      const key = kind === KeyKind.Integer ? text.toString() : Buffer.from(text).toString('latin1');
      const flags = signed >= 0 ? READ : deletes[at] ? REMOVE : WRITE;
      return rowOf({ key, flags, weight: weights[at], position: position++ });
    });
    yield Buffer.from(`${rows.join('\n')}\n`, 'latin1');
  }
}
