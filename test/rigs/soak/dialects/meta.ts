import { lifeOf } from '../values.js';
import { type Dialect, parseLine } from './dialect.js';

const MODES = { set: 'S', add: 'E', replace: 'R', cas: 'S' };

export const META: Dialect = {
  name: 'meta',
  get: (keys, wantsCas) => keys.map((key) => `mg ${key} k v${wantsCas ? ' c' : ''}\r\n`).join(''),
  write({ kind, key, value, isQuiet, cas }) {
    const ending = `${cas ? ` C${cas}` : ''}${isQuiet ? ' q' : ''}\r\n`;
    if (kind === 'delete') return `md ${key}${ending}`;
    return `ms ${key} ${value.length} T${lifeOf(value)} M${MODES[kind]}${ending}${value}\r\n`;
  },
  incr: (key, step) => `ma ${key} D${step} v\r\n`,
  ping: 'mn\r\n',
  parse(unread) {
    const line = parseLine(unread, (words) => words[0] === 'VA' && words[1]);
    if (!line) return undefined;
    const { words, length, value } = line;
    if (value === undefined) return { code: words[0], length };
    const [key, cas] = ['k', 'c'].map((flag) => words.find(([first]) => first === flag)?.slice(1));
    return { code: 'VALUE', length, key, value, cas: cas ? BigInt(cas) : undefined };
  },
  codes: { pong: 'MN', miss: 'EN', noCounter: 'NF' },
  outcomes: {
    set: { HD: 'acknowledged' },
    add: { HD: 'acknowledged', NS: 'not stored' },
    replace: { HD: 'acknowledged', NS: 'not stored' },
    delete: { HD: 'acknowledged', NF: 'acknowledged' },
    cas: { HD: 'acknowledged', EX: 'changed', NF: 'not stored' },
  },
  silence: 'acknowledged',
};
