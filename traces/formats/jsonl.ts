import { InputError, quote } from '../../common/errors.js';
import type { TextFormat } from '../format.js';
import { hasRole } from '../text/column-names.js';
import { readingOf, resolveColumns } from '../text/columns.js';
import { rowDecoder } from '../text/row-decoder.js';
import { NO_DELIMITER, Row } from '../text/row.js';
import { mostly } from '../text/sample.js';
import { Table } from '../text/table.js';
import { TableParser } from '../text/table-parser.js';

const OPENS_OBJECT = /^\{\s*["'}]/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|NaN|Infinity)/g;
/** A float would round a 64-bit key. The other two are not JSON, but Python writes them. */
const NEEDS_QUOTES = /\d{16}|NaN|Infinity/;

function flatten(value: object, prefix: string, fields: Map<string, string>): void {
  for (const [name, part] of Object.entries(value) as [string, unknown][]) {
    if (part === null) continue;
    if (typeof part === 'object' && !Array.isArray(part))
      flatten(part, `${prefix}${name}.`, fields);
    else fields.set(prefix + name, typeof part === 'string' ? part : JSON.stringify(part));
  }
}

/** A line's values by path, such as `request.uri`, or undefined if it is no JSON object. */
function fieldsOf(line: string): Map<string, string> | undefined {
  const quoted = (token: string): string =>
    !token.startsWith('"') && NEEDS_QUOTES.test(token) ? `"${token}"` : token;
  const exact = NEEDS_QUOTES.test(line) ? line.replace(STRING_OR_NUMBER, quoted) : line;
  const fields = new Map<string, string>();
  try {
    if (!line.startsWith('{')) return undefined;
    flatten(JSON.parse(exact) as object, '', fields);
  } catch {
    return undefined;
  }
  return fields;
}

/** One JSON object a line. Its fields are read as a table's columns. */
export const jsonl: TextFormat = {
  type: 'text',
  hasColumns: true,
  detect: ({ lines }) => mostly(lines, ([line]) => OPENS_OBJECT.test(line)),
  decoder({ lines, skipLines }, options) {
    const objects = lines.flatMap(({ cells }) => fieldsOf(cells[0]) ?? []);
    if (objects.length === 0) throw new InputError('no line is a JSON object; check --format');
    const names = [...new Set(objects.flatMap((fields) => [...fields.keys()]))];
    const rows = objects.map((fields, line) => {
      const cells = names.map((name) => fields.get(name) ?? '');
      return { line, cells, fields: cells.length };
    });
    const table = new Table(names, rows);
    const columns = resolveColumns(table, options);
    const parser = new TableParser(table, columns, options);
    const wanted = names.map((name, column) => (parser.used.includes(column) ? name : undefined));
    const seen = new Set(names);
    const mayMissOperations = !columns.operation && options.opColumn === undefined;
    const cells = new Row({ delimiter: NO_DELIMITER, skipLines: 0 });
    const layout = { delimiter: NO_DELIMITER, skipLines };
    return rowDecoder(layout, readingOf(table, columns), (row, batch) => {
      const fields = fieldsOf(row.text(0));
      if (!fields) throw row.error(`expected a JSON object but found ${quote(row.text(0))}`);
      for (const name of mayMissOperations ? fields.keys() : []) {
        if (!seen.has(name) && hasRole(name, ['operation', 'isWrite', 'isRead']))
          throw row.error(`earlier lines lack ${quote(name)}; add it, or pass --op-column none`);
        seen.add(name);
      }
      cells.assign(
        row.line,
        wanted.map((name) => (name && fields.get(name)) ?? ''),
      );
      parser.parse(cells, batch);
    });
  },
};
