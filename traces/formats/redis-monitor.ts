import { quote } from '../../common/errors.js';
import type { TextFormat } from '../format.js';
import { Detail, WRITE } from '../record-batch.js';
import { SKIP, skipper } from '../text/operations.js';
import { argumentMeanings, inDatabase, readDetails, ttlOf } from '../text/redis-commands.js';
import { rowDecoder } from '../text/row-decoder.js';
import { addTextKey } from '../text/row-key.js';
import { WHOLE_LINES } from '../text/row.js';

/** The time, the database, the client, and then the quoted words. A raw socket adds the `+`. */
const ENTRY = /^\+?(\d+\.\d+) \[(\d+) .*?\] (".*")$/s;
/** A line with none of an entry's marks is redis-cli's own, or the terminal's. */
const PART_OF_ENTRY = /^\+?\d+\.?\d*( |$)|\] "|" "/;
const SERVER = 'redis://HOST:PORT';
const WORD = /"([^"\\]*(?:\\.[^"\\]*)*)"/g;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t', a: '\x07', b: '\b' };

function unescaped(word: string): string {
  return word.replace(/\\(x[\da-f]{2}|.)/gi, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
  );
}

/** What `redis-cli monitor` prints. It shows no replies, so there are no sizes. */
export const redisMonitor: TextFormat = {
  type: 'text',
  detect: ({ lines }) => lines.some(({ cells }) => ENTRY.test(cells[0])),
  decoder({ skipLines }, options) {
    const skip = skipper(options);
    const { expiry } = options;
    let asides = 0;
    const reading = {
      key: 'each key of a command',
      operation: 'the command',
      lifetime: expiry ? 'SET’s options, SETEX and EXPIRE' : undefined,
    };
    return rowDecoder({ ...WHOLE_LINES, skipLines }, reading, (row, batch) => {
      const line = row.text(0, 'latin1');
      if (/^\+?OK$/.test(line)) return;
      const entry = ENTRY.exec(line);
      if (!entry && !PART_OF_ENTRY.test(line)) {
        if (asides++ === 0)
          options.onWarning?.(
            `lines that are not the server’s, such as ${quote(row.text(0))} on line ${row.line}, are passed over`,
          );
        return;
      }
      if (!entry) throw row.error(`expected a line of MONITOR but found ${quote(row.text(0))}`);
      const [, time, database, words] = entry;
      const [name = '', ...args] = Array.from(words.matchAll(WORD), (word) => word[1]);
      const command = name.toLowerCase();
      const ttl = expiry ? ttlOf(command, args, Number(time)) : 0;
      const meanings = ttl > 0 ? [WRITE] : argumentMeanings(command, args.length);
      if (/^flush(db|all)$/.test(command))
        options.onWarning?.(`line ${row.line} empties the database, which is not simulated`);
      if (meanings.length === 0) return skip(batch, name);
      for (const [at, meaning] of meanings.entries()) {
        if (meaning === SKIP) continue;
        addTextKey(inDatabase(database, unescaped(args[at])), 1, batch);
        batch.qualify(meaning, 1);
        batch.describe(
          Detail.Unsized | (meaning & WRITE ? 0 : readDetails(command, args.length)),
          SERVER,
        );
        if (expiry) batch.setLifetime(Number(time), ttl);
      }
    });
  },
};
