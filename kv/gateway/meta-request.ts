import { parseCounter } from '../wire/apply-edit.js';
import { expiryOf } from './service.js';
import { BAD_FORMAT, isKey, parseFlags, parseTime } from './words.js';

/** A meta command's key and flags. Times are in Unix seconds. */
export interface MetaRequest {
  key: string;
  /** In the order given, which is the reply's. */
  tokens: readonly string[];
  has(letter: string): boolean;
  mode?: string;
  flags?: number;
  expiresAt?: number;
  createUntil?: number;
  refreshBefore?: number;
  cas?: bigint;
  delta?: bigint;
  initial?: bigint;
}

const MAX_WORDS = 19;
const MAX_OPAQUE = 32;
const PLAIN = 'lOPLkstcfvhuqIx';
const BAD_TOKEN = 'bad token in command line format';

function timeIn(text: string): number | undefined {
  const time = parseTime(text);
  return time && expiryOf(time);
}

type Field = Exclude<keyof MetaRequest, 'tokens' | 'has'>;

/** For each flag with a value: its field, its parser, and memcached's words for a bad one. */
const VALUED: Partial<Record<string, [Field, (text: string) => unknown, string]>> = {
  T: ['expiresAt', timeIn, BAD_TOKEN],
  N: ['createUntil', timeIn, BAD_TOKEN],
  R: ['refreshBefore', timeIn, BAD_TOKEN],
  F: ['flags', parseFlags, 'bad command line format'],
  C: ['cas', parseCounter, BAD_TOKEN],
  D: ['delta', parseCounter, 'invalid numeric delta value'],
  J: ['initial', parseCounter, 'invalid numeric initial value'],
  M: ['mode', (text) => text.charAt(0) || undefined, 'incorrect length for M token'],
};

function decodeKey(text: string): string | undefined {
  const isBase64 = text.length % 4 === 0 && /^[A-Za-z\d+/]+={0,2}$/.test(text);
  return isBase64 ? Buffer.from(text, 'base64').toString('latin1') : undefined;
}

/** Returns the cause, if the flags are bad. */
function readFlags(request: MetaRequest): string | undefined {
  let problem: string | undefined;
  for (const [at, token] of request.tokens.entries()) {
    const [letter] = token;
    if (letter > '~' || request.tokens.findIndex(([first]) => first === letter) < at)
      return 'duplicate flag';
    const valued = VALUED[letter];
    if (letter === 'b') {
      const key = decodeKey(request.key);
      if (key) request.key = key;
      else problem = 'error decoding key';
    } else if (valued) {
      const [field, parse, complaint] = valued;
      const value = parse(token.slice(1));
      if (value === undefined) problem = complaint;
      else Object.assign(request, { [field]: value });
    } else if (letter !== 'E' && !PLAIN.includes(letter)) return 'invalid flag';
  }
  return problem;
}

/** Returns the reply, if the line is bad. memcached words that differently for each command. */
export function parseMeta(command: string, words: readonly string[]): MetaRequest | string {
  if (words.length === 0) return 'ERROR\r\n';
  if (!isKey(words[0])) return BAD_FORMAT;
  const tokens = words.slice(command === 'ms' ? 2 : 1);
  const has = (letter: string): boolean => tokens.some(([first]) => first === letter);
  const request: MetaRequest = { key: words[0], tokens, has };
  const problem = words.length > MAX_WORDS ? 'options flags are too long' : readFlags(request);
  if (problem)
    return `CLIENT_ERROR ${command === 'ma' ? 'invalid or duplicate flag' : problem}\r\n`;
  // Most stores keep no number with an item, and so could not give this one back.
  if (has('E')) return 'CLIENT_ERROR the E flag is not supported: p4squid chooses CAS numbers\r\n';
  const isOpaqueLong = tokens.some((token) => token[0] === 'O' && token.length > MAX_OPAQUE);
  return isOpaqueLong ? 'CLIENT_ERROR opaque token too long\r\n' : request;
}
