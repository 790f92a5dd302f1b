import { quoteCsv } from '../../common/csv.js';
import type { DecodedTrace } from '../format.js';
import { KeyKind } from '../keys.js';

export interface WrittenRequest {
  /** One character a byte, so that keys in any encoding come through unchanged. */
  key: string;
  write: boolean;
  weight: number;
  position: number;
}

/** Quotes a key that a reader would otherwise split, trim or take for a comment. */
export function keyCell(key: string): string {
  return /^[\w./:>[\]-]+$/.test(key) ? key : quoteCsv(key);
}

export function* writeRows(
  trace: DecodedTrace,
  header: string,
  rowOf: (request: WrittenRequest) => string,
): Generator<Uint8Array> {
  const table = trace.keys;
  let position = 0;
  yield Buffer.from(header);
  for (const { keys, weights } of trace.chunks()) {
    const rows = Array.from(keys, (signed, at) => {
      const id = signed < 0 ? ~signed : signed;
      const isText = table.kindOf(id) === KeyKind.Text;
      const key = isText ? table.bytesOf(id).toString('latin1') : table.textOf(id);
      return rowOf({ key, write: signed < 0, weight: weights[at], position: position++ });
    });
    yield Buffer.from(`${rows.join('\n')}\n`, 'latin1');
  }
}
