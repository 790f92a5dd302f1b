import { lifeOf } from '../values.js';
import { type Dialect, parseLine } from './dialect.js';

export const TEXT: Dialect = {
  name: 'text',
  get: (keys, wantsCas) => `${wantsCas ? 'gets' : 'get'} ${keys.join(' ')}\r\n`,
  write({ kind, key, value, isQuiet, cas }) {
    const ending = `${cas ? ` ${cas}` : ''}${isQuiet ? ' noreply' : ''}\r\n`;
    if (kind === 'delete') return `delete ${key}${ending}`;
    return `${kind} ${key} 0 ${lifeOf(value)} ${value.length}${ending}${value}\r\n`;
  },
  incr: (key, step) => `incr ${key} ${step}\r\n`,
  ping: 'version\r\n',
  parse(unread) {
    const line = parseLine(unread, (words) => words[0] === 'VALUE' && words[3]);
    if (!line) return undefined;
    const { words, length, value } = line;
    const [code, key, , , cas] = words;
    if (/^\d+$/.test(code)) return { code: 'VALUE', length, value: code };
    if (code !== 'VALUE') return { code, length };
    return { code, length, key, value, cas: cas ? BigInt(cas) : undefined };
  },
  codes: { pong: 'VERSION', end: 'END', noCounter: 'NOT_FOUND' },
  outcomes: {
    set: { STORED: 'acknowledged' },
    add: { STORED: 'acknowledged', NOT_STORED: 'not stored' },
    replace: { STORED: 'acknowledged', NOT_STORED: 'not stored' },
    delete: { DELETED: 'acknowledged', NOT_FOUND: 'acknowledged' },
    cas: { STORED: 'acknowledged', EXISTS: 'changed', NOT_FOUND: 'not stored' },
  },
  silence: 'noreply',
};
