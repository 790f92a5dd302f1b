import { quote } from '../../common/errors.js';
import { LineError } from '../errors.js';
import type { TextFormat } from '../format.js';
import { isHostName } from '../text/column-names.js';
import { layoutDecoder } from '../text/line-layout.js';
import type { Row } from '../text/row.js';
import { mostly } from '../text/sample.js';
import { LOGGER } from './logs.js';

/** Behind a proxy, a line may start with the addresses that it was forwarded for, or `unknown`. */
const NAME = /(?!unknown |[\da-f]*:\S*:)(?=[^\s:]*[a-z_])[\w.*-]+(?::\d+)?/.source;
const CLIENTS = /(?:"[^"]*"|[^\s,|]+(?:, *[^\s,]+)*)/.source;
/** A virtual host stands before the client, or in the place of identd's answer. */
const HOST = `(?=(?:[\\d.:a-f]+ (?=\\S+\\.[a-z]\\S* \\S+ \\[)|(?=${NAME} (?:${CLIENTS} ){1,2}- \\S+ \\[))(?<host>\\S+) |)`;
const TIME = /\[\d\d\/\w+\/\d{4}:[^\]]+\]/.source;
const CORE = '"(?<request>.*?)" (?:\\d{3}|-) (?<size>\\d+|-)';
/** The Common Log Format, which the combined formats of Apache and nginx extend at both ends. */
const ENTRY = new RegExp(`^${LOGGER}${HOST}\\S+ \\S+ .+? ${TIME} ${CORE}`, 'i');
const FIELD = '(?:[\\w-]+=)?(?:"(?:[^"\\\\]|\\\\.)*"|\\S+)';
const FIELDS = new RegExp(FIELD, 'g');

/** Stops if the fields after the common ones name several hosts, since each may have URLs of its own. */
function hostWatch(): (line: string, end: number, row: Row) => void {
  const seen: string[] = [];
  return (line, end, row) => {
    const fields = line.slice(end).match(FIELDS) ?? [];
    // The first two of a combined log are the referrer and the browser.
    for (let at = line[end + 1] === '"' && fields.length > 1 ? 2 : 0; at < fields.length; at++) {
      const name = fields[at].replace(/^[\w-]+=|"/g, '');
      if (!isHostName(name) || (seen[at] ??= name) === name) continue;
      const pattern = `${CORE}(?: ${FIELD}){${at}} (?:[\\w-]+=)?"?(?<host>[^" ]*)`;
      throw new LineError(
        row.line,
        `${quote(seen[at])} and ${quote(name)} may be virtual hosts, and so part of the key; --format access-log leaves them out, and --pattern takes them in`,
        ['--pattern', pattern],
      );
    }
  };
}

/** A web server's log. The key is the URL with its query, after the virtual host if that is logged. */
export const accessLog: TextFormat = {
  type: 'text',
  detect: ({ lines }) => mostly(lines, ([line]) => ENTRY.test(line)),
  decoder(sample, options) {
    const hasHosts = sample.lines.some(({ cells }) => ENTRY.exec(cells[0])?.groups?.host);
    const reading = {
      key: hasHosts ? 'the virtual host + the URL' : 'the URL',
      operation: 'the method',
      size: 'the bytes sent',
    };
    const layout = { entry: 'an access log’s entry', pattern: ENTRY, reading };
    return layoutDecoder(
      layout,
      sample,
      options,
      hasHosts || options.format ? undefined : hostWatch(),
    );
  },
};
