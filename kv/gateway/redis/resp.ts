import { messageOf } from '../../../common/errors.js';
import { StoreDownError } from '../../stores/store.js';

/** Redis's protocol, as a proxy needs it. Bytes are Latin-1 text, in which a byte is a character. */

/** Of a whole command, and of a whole reply, which is the most that one string can safely hold. */
export const MAX_COMMAND_BYTES = 2 ** 26;
const MAX_REPLY_BYTES = 2 ** 28;
/** Redis's own limits. */
const MAX_LINE_BYTES = 2 ** 16;
const MAX_WORDS = 2 ** 20;
const INLINE_WORD = /\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\'|[^'])*)'|([^\s"']+))(?:\s+|$)/gy;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t', b: '\b', a: '\x07' };

/** Nothing more can be read on the connection. */
export class ProtocolError extends Error {}

export function bulk(text: string): string {
  return `$${text.length}\r\n${text}\r\n`;
}

export function encodeCommand(words: readonly string[]): string {
  let text = `*${words.length}\r\n`;
  for (const word of words) text += bulk(word);
  return text;
}

export function errorReply(message: string): string {
  return `-ERR p4squid: ${message.replace(/[^ -~]/g, ' ')}\r\n`;
}

/** A refusal that will pass is given as Redis gave it, since clients know to wait for those. */
export function failureReply(error: unknown): string {
  const message = messageOf(error);
  const passing = error instanceof StoreDownError && /^Redis: ([A-Z]+ .*)/.exec(message);
  return passing ? `-${passing[1]}\r\n` : errorReply(message);
}

class Reader {
  protected text = '';
  protected at = 0;
  /** They are joined only once all that is wanted has come, or a long value would be copied at each part. */
  private parts: string[] = [];
  private partsLength = 0;

  get length(): number {
    return this.text.length - this.at + this.partsLength;
  }

  add(text: string): void {
    this.parts.push(text);
    this.partsLength += text.length;
  }

  protected take(count: number): string | undefined {
    if (this.length < count) return undefined;
    if (this.at + count > this.text.length) this.join();
    return this.text.slice(this.at, (this.at += count));
  }

  /** With its ending. */
  protected takeLine(limit: number): string | undefined {
    let end = this.text.indexOf('\n', this.at);
    if (end < 0 && this.partsLength > 0) end = this.join().indexOf('\n');
    if ((end < 0 ? this.length : end - this.at) > limit)
      throw new ProtocolError('too big inline request');
    return end < 0 ? undefined : this.text.slice(this.at, (this.at = end + 1));
  }

  private join(): string {
    this.text = this.text.slice(this.at) + this.parts.join('');
    [this.at, this.parts, this.partsLength] = [0, [], 0];
    return this.text;
  }
}

function numberIn(line: string): number {
  return /^.(0|-?[1-9]\d{0,15})\r\n$/.test(line) ? Number(line.slice(1, -2)) : NaN;
}

function unescaped(text: string): string {
  return text.replace(
    /\\(?:x([\da-fA-F]{2})|(.))/gs,
    (_, hex: string | undefined, letter: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPES[letter] ?? letter),
  );
}

function inlineWords(line: string): string[] {
  const found = [...line.matchAll(INLINE_WORD)] as (string | undefined)[][];
  if (line.slice(found.map(([whole]) => whole).join('').length).trim() !== '')
    throw new ProtocolError('unbalanced quotes in request');
  return found.map(
    ([, quoted, literal, bare]) =>
      bare ?? literal?.replaceAll("\\'", "'") ?? unescaped(quoted ?? ''),
  );
}

/** Reads a client's commands. It keeps its place, so it reads no byte twice. */
export class CommandReader extends Reader {
  private words: string[] = [];
  private wordsLeft = 0;
  private wordLength = -1;
  private bytes = 0;

  /** The next command, if it has all come. It has at least one word. */
  next(): string[] | undefined {
    while (this.wordsLeft === 0) {
      const line = this.takeLine(MAX_LINE_BYTES);
      if (line === undefined) return undefined;
      if (line.startsWith('*')) this.begin(numberIn(line));
      else if ((this.words = inlineWords(line)).length > 0) return this.words;
    }
    for (; this.wordsLeft > 0; this.wordsLeft--) {
      if (this.wordLength < 0 && !this.readLength()) return undefined;
      const word = this.take(this.wordLength + 2);
      if (word === undefined) return undefined;
      this.words.push(word.slice(0, -2));
      this.wordLength = -1;
    }
    return this.words;
  }

  private begin(count: number): void {
    if (!(count <= MAX_WORDS)) throw new ProtocolError('invalid multibulk length');
    [this.words, this.wordsLeft, this.bytes] = [[], Math.max(0, count), 0];
  }

  private readLength(): boolean {
    const line = this.takeLine(MAX_LINE_BYTES);
    if (line === undefined) return false;
    if (!line.startsWith('$'))
      throw new ProtocolError(`expected '$', got '${line[0].replace(/[\r\n]/, ' ')}'`);
    const length = (this.wordLength = numberIn(line));
    if (!(length >= 0)) throw new ProtocolError('invalid bulk length');
    if ((this.bytes += length) > MAX_COMMAND_BYTES)
      throw new ProtocolError(
        `invalid bulk length; p4squid takes commands of up to ${MAX_COMMAND_BYTES / 2 ** 20} MiB`,
      );
    return true;
  }
}

/** Finds where each of a server's replies ends, in either version, and takes none apart. */
export class ReplySplitter extends Reader {
  private reply = '';
  private valuesLeft = 1;
  private blockLength = 0;

  next(): string | undefined {
    while (this.valuesLeft > 0 || this.blockLength > 0) {
      if (this.reply.length + this.blockLength > MAX_REPLY_BYTES)
        throw new ProtocolError(`a reply is over ${MAX_REPLY_BYTES / 2 ** 20} MiB`);
      const part =
        this.blockLength > 0 ? this.take(this.blockLength) : this.takeLine(MAX_COMMAND_BYTES);
      if (part === undefined) return undefined;
      this.reply += part;
      if (this.blockLength > 0) this.blockLength = 0;
      else this.count(part);
    }
    const { reply } = this;
    [this.reply, this.valuesLeft] = ['', 1];
    return reply;
  }

  private count(line: string): void {
    const [kind] = line;
    // An attribute stands before the value that it describes.
    if (kind !== '|') this.valuesLeft--;
    if (!'$=!*~>%|'.includes(kind)) return;
    const length = numberIn(line);
    if (Number.isNaN(length)) throw new ProtocolError('the server does not speak Redis’s protocol');
    if (length < 0) return;
    if ('$=!'.includes(kind)) this.blockLength = length + 2;
    else this.valuesLeft += '%|'.includes(kind) ? 2 * length : length;
  }
}
