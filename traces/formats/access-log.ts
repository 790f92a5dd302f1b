import { quote } from '../../common/errors.js';
import type { TextFormat } from '../format.js';
import { SKIP, skipper, wordMeaning } from '../text/operations.js';
import { rowDecoder } from '../text/row-decoder.js';
import { addTextKey } from '../text/row-key.js';
import { NO_DELIMITER } from '../text/row.js';
import { mostly } from '../text/sample.js';

/** The Common Log Format, which the combined formats of Apache and nginx extend at both ends. */
const ENTRY =
  /^(?:(\S+) (?=\S+ - \S+ \[))?\S+ \S+ .+? \[\d\d\/\w+\/\d{4}:[^\]]+\] "(.*?)" (?:\d{3}|-) (\d+|-)/;
/** Old clients leave the protocol out. */
const REQUEST = /^([A-Z]+) +(\S.*?)(?: +HTTP\/[\d.]+)? *$/;

/** A web server's log. The key is the URL with its query, after the virtual host if that is logged. */
export const accessLog: TextFormat = {
  type: 'text',
  detect: ({ lines }) => mostly(lines, ([line]) => ENTRY.test(line)),
  decoder({ skipLines }, options) {
    const skip = skipper(options);
    const reading = { key: 'the URL', operation: 'the method', size: 'the bytes sent' };
    return rowDecoder({ delimiter: NO_DELIMITER, skipLines }, reading, (row, batch) => {
      const entry = ENTRY.exec(row.text(0, 'latin1'));
      if (!entry) throw row.error(`expected an access log's entry but found ${quote(row.text(0))}`);
      const [, virtualHost = '', request, sent] = entry;
      const [, method = request, target = ''] = REQUEST.exec(request) ?? [];
      const flags = target === '' ? SKIP : (wordMeaning(method) ?? SKIP);
      if (flags === SKIP) return skip(batch, method);
      const bytes = sent === '-' ? 0 : Math.min(Number(sent), 2 ** 32 - 1);
      addTextKey(`${virtualHost}${target}`, bytes, batch);
      batch.qualify(flags, 1);
    });
  },
};
