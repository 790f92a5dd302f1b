import { encodeCommand } from '../../../../kv/gateway/redis/resp.js';
import { lifeOf } from '../values.js';
import { type Dialect, parseLine } from './dialect.js';

const CONDITIONS = { set: [], add: ['NX'], replace: ['XX'] };
const SET_BY_SCRIPT = "return redis.call('SET', KEYS[1] or ARGV[2], ARGV[1])";
const STORED = { '+OK': 'acknowledged', '$-1': 'not stored' } as const;

/** Redis's protocol. A third of its sets are scripts, which declare their key only if they must. */
export function resp(isCluster: boolean): Dialect {
  return {
    name: 'resp',
    get: (keys) => encodeCommand([keys.length > 1 ? 'MGET' : 'GET', ...keys]),
    write({ kind, key, value }) {
      if (kind === 'delete' || kind === 'cas') return encodeCommand(['DEL', key]);
      if (kind === 'set' && value.length % 3 === 0)
        return encodeCommand([
          'EVAL',
          SET_BY_SCRIPT,
          ...(isCluster ? ['1', key, value] : ['0', value, key]),
        ]);
      const life = lifeOf(value) ? ['EX', String(lifeOf(value))] : [];
      return encodeCommand(['SET', key, value, ...CONDITIONS[kind], ...life]);
    },
    incr: (key, step) => encodeCommand(['INCRBY', key, String(step)]),
    ping: encodeCommand(['PING']),
    parse(unread) {
      // Each of an array's values counts as a reply.
      const head = /^\*\d+\r\n/.exec(unread)?.[0].length ?? 0;
      const line = parseLine(unread.slice(head), ([word]) => /^\$\d/.test(word) && word.slice(1));
      if (!line) return undefined;
      const [[code], length] = [line.words, head + line.length];
      if (code.startsWith('-')) return { code: 'SERVER_ERROR', length };
      const value = code.startsWith(':') ? code.slice(1) : line.value;
      return value === undefined ? { code, length } : { code: 'VALUE', length, value };
    },
    codes: { pong: '+PONG', miss: '$-1', noCounter: '' },
    outcomes: {
      set: STORED,
      add: STORED,
      replace: STORED,
      delete: { VALUE: 'acknowledged' },
      cas: {},
    },
    silence: 'acknowledged',
  };
}
