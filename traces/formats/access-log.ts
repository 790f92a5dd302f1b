import { quote } from '../../common/errors.js';
import type { TextFormat } from '../format.js';
import { rowDecoder } from '../text/row-decoder.js';
import { WHOLE_LINES } from '../text/row.js';
import { mostly } from '../text/sample.js';
import { webRequestAdder } from '../text/web-request.js';

/** The Common Log Format, which the combined formats of Apache and nginx extend at both ends. */
const ENTRY = /^\S+ \S+ .+? \[\d\d\/\w+\/\d{4}:[^\]]+\] "(.*?)" (?:\d{3}|-) (\d+|-)/;
/** Old clients leave the protocol out, and broken ones the URL. */
const REQUEST = /^(\S*) *(.*?) *(?:(?<= )HTTP\/[\d.]+ *)?$/;
/** Behind a proxy, a line may start with the addresses that it was forwarded for, or `unknown`. */
const NAME = /(?!unknown |[\da-f]*:\S*:)(?=[^\s:]*[a-z_])[\w.*-]+(?::\d+)?/;
const CLIENTS = /(?:"[^"]*"|[^\s,|]+(?:, *[^\s,]+)*)/;
const VIRTUAL_HOST = new RegExp(`^(${NAME.source}) (?:${CLIENTS.source} ){1,2}- \\S+ \\[`, 'i');

/** A web server's log. The key is the URL with its query, after the virtual host if that is logged. */
export const accessLog: TextFormat = {
  type: 'text',
  detect: ({ lines }) => mostly(lines, ([line]) => ENTRY.test(line)),
  decoder({ lines, skipLines }, options) {
    const add = webRequestAdder(options);
    const hasHosts = lines.some(({ cells }) => VIRTUAL_HOST.test(cells[0]));
    const reading = {
      key: hasHosts ? 'the virtual host that starts the line + the URL' : 'the URL',
      operation: 'the method',
      size: 'the bytes sent',
    };
    return rowDecoder({ ...WHOLE_LINES, skipLines }, reading, (row, batch) => {
      const line = row.text(0, 'latin1');
      const entry = ENTRY.exec(line);
      if (!entry) throw row.error(`expected an access log's entry but found ${quote(row.text(0))}`);
      const [, request, bytesSent] = entry;
      const [, method = '', url = ''] = REQUEST.exec(request) ?? [];
      add({ method, host: VIRTUAL_HOST.exec(line)?.[1] ?? '', url, bytesSent }, batch);
    });
  },
};
