import { messageOf } from '../../common/errors.js';
import { MAX_BODY_BYTES, MAX_KEY_LENGTH } from '../../p4/wire.js';
import type { CacheClient, SetOptions } from '../client.js';
import { CacheError } from '../exchange.js';
import { HangUp, type Input } from './input.js';

/** The memcached text protocol. Replies are Latin-1, and end with their line ending. */

const UNKNOWN = 'ERROR\r\n';
const BAD_FORMAT = 'CLIENT_ERROR bad command line format\r\n';
const TOO_LARGE = 'SERVER_ERROR object too large for cache\r\n';
/** An expiry up to this is in seconds from now; past it, in Unix seconds. */
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;
/** Under the 64 packets that a BMv2 queue holds. */
const GETS_IN_FLIGHT = 32;

type Command = (words: string[], client: CacheClient, input: Input) => Promise<string>;

function isKey(word: string): boolean {
  return word.length <= MAX_KEY_LENGTH;
}

function bytesOf(word: string): Buffer {
  return Buffer.from(word, 'latin1');
}

function integer(word: string, min: number, max: number): number {
  const value = /^[+-]?\d+$/.test(word) ? Number(word) : NaN;
  return value >= min && value <= max ? value : NaN;
}

function expiryOf(given: number): number {
  if (given < 0) return 1;
  return given === 0 || given > MAX_RELATIVE_EXPIRY ? given : Math.round(Date.now() / 1000) + given;
}

const get: Command = async (keys, client) => {
  if (keys.length === 0) return UNKNOWN;
  if (!keys.every(isKey)) return BAD_FORMAT;
  let reply = '';
  for (let first = 0; first < keys.length; first += GETS_IN_FLIGHT) {
    const found = keys.slice(first, first + GETS_IN_FLIGHT).map(async (key) => {
      const { value, flags } = await client.get(bytesOf(key));
      return value
        ? `VALUE ${key} ${flags} ${value.length}\r\n${value.toString('latin1')}\r\n`
        : '';
    });
    reply += (await Promise.all(found)).join('');
  }
  return `${reply}END\r\n`;
};

function storage(only: SetOptions['only']): Command {
  return async (words, client, input) => {
    if (words.length !== 4 && words.length !== 5) return UNKNOWN;
    const [flags, expiry, length] = [
      integer(words[1], 0, 2 ** 32 - 1),
      integer(words[2], -(2 ** 31), 2 ** 31 - 1),
      integer(words[3], 0, 2 ** 31 - 3),
    ];
    if (!isKey(words[0]) || Number.isNaN(flags + expiry + length)) return BAD_FORMAT;
    if (length > MAX_BODY_BYTES) return input.skip(length + 2).then(() => TOO_LARGE);
    const data = await input.take(length + 2);
    if (data.toString('latin1', length) !== '\r\n') return 'CLIENT_ERROR bad data chunk\r\n';
    const stored = await client.set(bytesOf(words[0]), data.subarray(0, length), {
      flags,
      expiresAt: expiryOf(expiry),
      only,
    });
    return stored ? 'STORED\r\n' : 'NOT_STORED\r\n';
  };
}

const remove: Command = async (words, client) => {
  if (words.length < 1 || words.length > 3) return UNKNOWN;
  // Old clients send a hold time of 0.
  if (!['', '0', 'noreply', '0 noreply'].includes(words.slice(1).join(' '))) {
    return 'CLIENT_ERROR bad command line format.  Usage: delete <key> [noreply]\r\n';
  }
  if (!isKey(words[0])) return BAD_FORMAT;
  return (await client.delete(bytesOf(words[0]))) ? 'DELETED\r\n' : 'NOT_FOUND\r\n';
};

/** Its data must be passed over, or it would be taken for commands. */
const refuseWithData: Command = async (words, _client, input) => {
  const length = integer(words[3] ?? '', 0, 2 ** 31);
  if (length >= 0) await input.skip(length + 2);
  return UNKNOWN;
};

const COMMANDS = new Map<string, Command>([
  ['get', get],
  ['set', storage(undefined)],
  ['add', storage('absent')],
  ['replace', storage('present')],
  ['delete', remove],
  ...['append', 'prepend', 'cas'].map((name): [string, Command] => [name, refuseWithData]),
  // Clients parse the number, to learn which commands they may use.
  ['version', () => Promise.resolve('VERSION 1.4.0-p4squid\r\n')],
  ['quit', () => Promise.reject(new HangUp())],
]);

/** Reads one command, and returns its reply. */
export async function answerNext(input: Input, client: CacheClient): Promise<string> {
  const [name = '', ...words] = (await input.line()).split(' ').filter(Boolean);
  // A web page can aim a request at a port on loopback, and its body must not become commands.
  if (words.at(-1)?.startsWith('HTTP/') && !COMMANDS.has(name)) throw new HangUp();
  const reply = await (
    COMMANDS.get(name)?.(words, client, input) ?? Promise.resolve(UNKNOWN)
  ).catch((error: unknown) => {
    if (error instanceof HangUp) throw error;
    if (error instanceof CacheError && error.code === 'too-large') return TOO_LARGE;
    return `SERVER_ERROR ${messageOf(error).replace(/[^ -~]/g, ' ')}\r\n`;
  });
  const isQuiet = name !== 'get' && words.length > 1 && words.at(-1) === 'noreply';
  return isQuiet ? '' : reply;
}
