import { messageOf } from '../../common/errors.js';
import { MAX_KEY_LENGTH } from '../../p4/wire.js';
import { CacheError } from '../client/errors.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import { HangUp, type Input } from './input.js';

/** What the text and meta commands share. */

export const UNKNOWN = 'ERROR\r\n';
export const BAD_FORMAT = 'CLIENT_ERROR bad command line format\r\n';
export const BAD_TIME = 'CLIENT_ERROR invalid exptime argument\r\n';
export const NOT_A_NUMBER = 'CLIENT_ERROR cannot increment or decrement non-numeric value\r\n';

/** Less the line's ending. `split` would call into the runtime, at several times the cost. */
export function wordsIn(line: string): string[] {
  const words: string[] = [];
  const end = line.length - (line.charCodeAt(line.length - 2) === 13 ? 2 : 1);
  for (let at = 0, space; at < end; at = space + 1) {
    space = line.indexOf(' ', at);
    if (space < 0) space = end;
    if (space > at) words.push(line.slice(at, space));
  }
  return words;
}

export function isKey(word: string): boolean {
  return word.length <= MAX_KEY_LENGTH;
}

function integer(word: string | undefined, min: number, max: number): number | undefined {
  const value = /^[+-]?\d+$/.test(word ?? '') ? Number(word) : NaN;
  return value >= min && value <= max ? value + 0 : undefined;
}

export function parseFlags(word: string | undefined): number | undefined {
  return integer(word, 0, 2 ** 32 - 1);
}

/** As in memcached, a time has 32 bits and a sign: some clients send -1 as 4294967295. */
export function parseTime(word: string | undefined): number | undefined {
  const time = integer(word, -(2 ** 31), 2 ** 32 - 1);
  return time && time | 0;
}

/** A command's data, or only its length if it is too long to keep. */
export type Data = Buffer | number;

/**
 * Takes a line and its data, if they have all come. Where the data's end is in any doubt, it hangs
 * up, or the rest would be run as commands.
 */
export function takeData(input: Input, line: string, lengthWord?: string): Data | undefined {
  const length = integer(lengthWord, 0, 2 ** 31 - 3);
  if (length === undefined) throw new HangUp(BAD_FORMAT);
  if (length > MAX_VALUE_BYTES) {
    input.drop(line.length + length, '\r\n');
    return length;
  }
  const data = input.peek(length + 2, line.length);
  if (data === undefined) return undefined;
  if (!data.endsWith('\r\n')) throw new HangUp('CLIENT_ERROR bad data chunk\r\n');
  input.drop(line.length + data.length);
  return Buffer.from(data, 'latin1').subarray(0, length);
}

export function errorLine(error: unknown): string {
  if (error instanceof CacheError && error.code === 'too-large')
    return 'SERVER_ERROR object too large for cache\r\n';
  if (error instanceof CacheError && error.isStoreFull)
    return 'SERVER_ERROR out of memory storing object\r\n';
  return `SERVER_ERROR ${messageOf(error).replace(/[^ -~]/g, ' ')}\r\n`;
}
