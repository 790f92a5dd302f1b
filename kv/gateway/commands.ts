import { messageOf } from '../../common/errors.js';
import { MAX_BODY_BYTES, MAX_KEY_LENGTH } from '../../p4/wire.js';
import type { CacheClient, SetOptions } from '../client.js';
import { CacheError } from '../errors.js';
import type { Signal } from '../exchange.js';
import { HangUp, type Input } from './input.js';

/** The memcached text protocol. Replies are Latin-1, and end with their line ending. */

const UNKNOWN = 'ERROR\r\n';
const BAD_FORMAT = 'CLIENT_ERROR bad command line format\r\n';
const TOO_LARGE = 'SERVER_ERROR object too large for cache\r\n';
/** An expiry up to this is in seconds from now; past it, in Unix seconds. */
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;
const MULTI_GET_PATIENCE_MS = 500;

interface Context {
  client: CacheClient;
  input: Input;
  /** Absent for `noreply`, whose sender waits for nothing and so never gives up. */
  signal?: Signal;
}

type Command = (words: string[], context: Context) => Promise<string>;

function isKey(word: string): boolean {
  return word.length <= MAX_KEY_LENGTH;
}

function bytesOf(word: string): Buffer {
  return Buffer.from(word, 'latin1');
}

function integer(word: string | undefined, min: number, max: number): number {
  const value = /^[+-]?\d+$/.test(word ?? '') ? Number(word) : NaN;
  return value >= min && value <= max ? value : NaN;
}

/** As in memcached, it has 32 bits and a sign: some clients send -1 as 4294967295. */
function expiryOf(given: number): number {
  if ((given | 0) < 0) return 1;
  return given === 0 || given > MAX_RELATIVE_EXPIRY ? given : Math.round(Date.now() / 1000) + given;
}

const get: Command = async (keys, { client, signal }) => {
  if (keys.length === 0) return UNKNOWN;
  if (!keys.every(isKey)) return BAD_FORMAT;
  const options = { signal, patienceMs: MULTI_GET_PATIENCE_MS };
  const readings = await client.getMany(keys.map(bytesOf), options);
  if (readings.every((reading) => reading instanceof CacheError)) throw readings[0];
  const found = readings.map((reading, at) => {
    if (reading instanceof CacheError || !reading.value) return '';
    const { value, flags } = reading;
    return `VALUE ${keys[at]} ${flags} ${value.length}\r\n${value.toString('latin1')}\r\n`;
  });
  return `${found.join('')}END\r\n`;
};

/**
 * Takes a command's data, or passes over it if it is too long. Where its end is in any doubt, the
 * connection is closed, or the rest would be run as commands.
 */
async function takeData(word: string | undefined, input: Input): Promise<Buffer | undefined> {
  const length = integer(word, 0, 2 ** 31 - 3);
  if (Number.isNaN(length)) throw new HangUp(BAD_FORMAT);
  const data = await (length > MAX_BODY_BYTES ? input.skip(length) : input.take(length));
  if (String(await input.take(2)) !== '\r\n') throw new HangUp('CLIENT_ERROR bad data chunk\r\n');
  return data ?? undefined;
}

/** A key with a space in it would shift the length to another place. */
function checkArity(words: readonly string[], count: number): void {
  if (words.length !== count + Number(words[count] === 'noreply')) throw new HangUp(UNKNOWN);
}

function storage(only: SetOptions['only']): Command {
  return async (words, { client, input, signal }) => {
    checkArity(words, 4);
    const data = await takeData(words[3], input);
    const flags = integer(words[1], 0, 2 ** 32 - 1);
    const expiry = integer(words[2], -(2 ** 31), 2 ** 32 - 1);
    if (!isKey(words[0]) || Number.isNaN(flags + expiry)) return BAD_FORMAT;
    const key = bytesOf(words[0]);
    try {
      if (!data) throw new CacheError('too-large', 'too large');
      const options = { flags, expiresAt: expiryOf(expiry), only, signal };
      return (await client.set(key, data, options)) ? 'STORED\r\n' : 'NOT_STORED\r\n';
    } catch (error) {
      // Applications count on a refused `set` leaving no old value behind.
      if (!only && error instanceof CacheError && (error.code === 'too-large' || error.isStoreFull))
        await client.delete(key, { signal });
      throw error;
    }
  };
}

const remove: Command = async (words, { client, signal }) => {
  if (words.length < 1 || words.length > 3) return UNKNOWN;
  // Old clients send a hold time of 0.
  if (!['', '0', 'noreply', '0 noreply'].includes(words.slice(1).join(' '))) {
    return 'CLIENT_ERROR bad command line format.  Usage: delete <key> [noreply]\r\n';
  }
  if (!isKey(words[0])) return BAD_FORMAT;
  return (await client.delete(bytesOf(words[0]), { signal })) ? 'DELETED\r\n' : 'NOT_FOUND\r\n';
};

function refuseWithData(lengthAt: number, count?: number): Command {
  return async (words, { input }) => {
    if (count) checkArity(words, count);
    await takeData(words[lengthAt], input);
    return UNKNOWN;
  };
}

const WITH_DATA = new Map<string, Command>([
  ['set', storage(undefined)],
  ['add', storage('absent')],
  ['replace', storage('present')],
  ['append', refuseWithData(3, 4)],
  ['prepend', refuseWithData(3, 4)],
  ['cas', refuseWithData(3, 5)],
  ['ms', refuseWithData(1)],
]);

const COMMANDS = new Map<string, Command>([
  ...WITH_DATA,
  ['get', get],
  ['delete', remove],
  // Clients parse the number, to learn which commands they may use.
  ['version', () => Promise.resolve('VERSION 1.4.0-p4squid\r\n')],
  ['quit', () => Promise.reject(new HangUp())],
]);

function unknown(name: string, words: readonly string[]): string {
  // A web page can aim a request at a port on loopback, and its body must not become commands.
  if (words.at(-1)?.startsWith('HTTP/')) throw new HangUp();
  if (WITH_DATA.has(name.toLowerCase().split(/\s/)[0])) throw new HangUp(UNKNOWN);
  return UNKNOWN;
}

/** Reads one command, and returns its reply. */
export async function answerNext(context: Context): Promise<string> {
  const [name = '', ...words] = (await context.input.line()).split(' ').filter(Boolean);
  const isQuiet =
    name !== 'get' && words.at(-1) === 'noreply' && (name !== 'delete' || words.length > 1);
  const reply = await (
    COMMANDS.get(name)?.(words, isQuiet ? { ...context, signal: undefined } : context) ??
    Promise.resolve(unknown(name, words))
  ).catch((error: unknown) => {
    if (error instanceof HangUp) throw error;
    if (error instanceof CacheError && error.code === 'too-large') return TOO_LARGE;
    return `SERVER_ERROR ${messageOf(error).replace(/[^ -~]/g, ' ')}\r\n`;
  });
  return isQuiet ? '' : reply;
}
