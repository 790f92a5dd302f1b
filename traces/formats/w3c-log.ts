import { InputError, quote } from '../../common/errors.js';
import type { TextFormat } from '../format.js';
import { partsAdder } from '../text/line-layout.js';
import { rowDecoder } from '../text/row-decoder.js';
import { WHOLE_LINES } from '../text/row.js';
import type { TextSample } from '../text/sample.js';

const DIRECTIVE = /^#Fields:\s*(.*)/i;
const SPACED_FIELD = /"(?:[^"]|"")*"(?!\S)|\S+/g;
/** The first name that a log has counts. */
const NAMES = {
  host: ['cs(host)', 'cs-host'],
  url: ['cs-uri', 'cs-url', 'cs-uri-stem', 'cs-uri-path'],
  query: ['cs-uri-query'],
  method: ['cs-method'],
  bytesSent: ['sc-bytes', 'bytes'],
};
type Part = keyof typeof NAMES;

/** What a `#Fields` line says of the lines below it. */
class Fields {
  readonly names: string[];
  private readonly columns: Record<Part, number>;

  constructor(directive: string) {
    this.names = directive.toLowerCase().split(/\s+/);
    const columnOf = (part: Part): number =>
      NAMES[part].map((name) => this.names.indexOf(name)).find((column) => column >= 0) ?? -1;
    const url = columnOf('url');
    const isWhole = /^cs-ur[il]$/.test(this.names[url] ?? '');
    this.columns = {
      host: columnOf('host'),
      url,
      query: isWhole ? -1 : columnOf('query'),
      method: columnOf('method'),
      bytesSent: columnOf('bytesSent'),
    };
  }

  /** The part, from a line's cells or from `names`. */
  pick(part: Part, cells: readonly string[]): string | undefined {
    return cells[this.columns[part]];
  }
}

function firstFields({ commentLines }: TextSample): Fields | undefined {
  const [directive] = commentLines.flatMap(({ cells }) => DIRECTIVE.exec(cells[0])?.[1] ?? []);
  const fields = directive ? new Fields(directive) : undefined;
  return fields?.pick('url', fields.names) ? fields : undefined;
}

/** CloudFront parts its fields with tabs, and IIS with spaces. Others quote those that hold spaces. */
function cellsOf(line: string): string[] {
  const cells = line.includes('\t') ? line.split('\t') : (line.match(SPACED_FIELD) ?? []);
  return cells.map((cell) => cell.replace(/^"(.*)"$/, '$1'));
}

/** The W3C's extended log format. A server that restarts may declare other fields midway. */
export const w3cLog: TextFormat = {
  type: 'text',
  detect: (sample) => firstFields(sample) !== undefined,
  decoder(sample, options) {
    const first = firstFields(sample);
    if (!first) throw new InputError('no #Fields line names a URL; check --format');
    const label = (...parts: Part[]): string =>
      parts
        .flatMap((part) => first.pick(part, first.names) ?? [])
        .map((name) => quote(name))
        .join(' + ');
    const reading = {
      key: label('host', 'url', 'query'),
      operation: label('method') || undefined,
      size: label('bytesSent') || undefined,
    };
    const add = partsAdder({}, options);
    let fields = first;
    const layout = { ...WHOLE_LINES, skipLines: sample.skipLines, comments: 'none' as const };
    return rowDecoder(layout, reading, (row, batch) => {
      const line = row.text(0, 'latin1');
      if (row.opensWithHash) {
        const directive = DIRECTIVE.exec(line);
        if (directive) fields = new Fields(directive[1]);
        if (!fields.pick('url', fields.names)) throw row.error('these fields have no URL');
        return;
      }
      const cells = cellsOf(line);
      if (cells.length !== fields.names.length)
        throw row.error(`expected ${fields.names.length} fields but found ${cells.length}`);
      const [key, host, query, op, size] = (
        ['url', 'host', 'query', 'method', 'bytesSent'] as const
      ).map((part) => fields.pick(part, cells));
      add({ key, host, query, op, size }, row, batch);
    });
  },
};
