import { range } from '../../common/arrays.js';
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

/** Values by path, such as `request.uri`. */
type Fields = Map<string, string | string[]>;

function cellOf(value: unknown): string {
  return typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value);
}

function flatten(value: object, prefix: string, fields: Fields): void {
  for (const [name, part] of Object.entries(value) as [string, unknown][]) {
    if (part === null) continue;
    if (Array.isArray(part)) fields.set(prefix + name, part.map(cellOf));
    else if (typeof part === 'object') flatten(part, `${prefix}${name}.`, fields);
    else fields.set(prefix + name, cellOf(part));
  }
}

/** A list of keys is a row for each. Other lists go in step with it, and single values repeat. */
function rowsOf(values: (string | string[])[], key: readonly number[], row: Row): string[][] {
  const list = key.map((column) => values[column]).find((value) => Array.isArray(value));
  if (list?.some((item) => /^[[{]/.test(item)))
    throw row.error('the list of keys holds lists or objects; pick the keys out with jq');
  if (values.some((value) => Array.isArray(value) && value.length !== list?.length))
    throw row.error('a list must have one item for each key in a list of keys');
  return range(list?.length ?? 1).map((at) =>
    values.map((value) => (Array.isArray(value) ? value[at] : value)),
  );
}

/** Undefined if the line is no JSON object. */
function fieldsOf(line: string): Fields | undefined {
  const quoted = (token: string): string =>
    !token.startsWith('"') && NEEDS_QUOTES.test(token) ? `"${token}"` : token;
  const exact = NEEDS_QUOTES.test(line) ? line.replace(STRING_OR_NUMBER, quoted) : line;
  const fields: Fields = new Map();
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
      const cells = names.map((name) => [fields.get(name)].flat()[0] ?? '');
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
    const reading = readingOf(table, columns);
    if (objects.some((fields) => columns.key.some((at) => Array.isArray(fields.get(names[at])))))
      reading.key = `each item of ${reading.key}`;
    return rowDecoder(layout, reading, (row, batch) => {
      const fields = fieldsOf(row.text(0));
      if (!fields) throw row.error(`expected a JSON object but found ${quote(row.text(0))}`);
      for (const name of mayMissOperations ? fields.keys() : []) {
        if (!seen.has(name) && hasRole(name, ['operation', 'isWrite', 'isRead']))
          throw row.error(`earlier lines lack ${quote(name)}; add it, or pass --op-column none`);
        seen.add(name);
      }
      const values = wanted.map((name) => (name && fields.get(name)) ?? '');
      const requests = rowsOf(values, columns.key, row);
      if (requests.length === 0) batch.skipped++;
      for (const request of requests) {
        cells.assign(row.line, request);
        parser.parse(cells, batch);
      }
    });
  },
};
