import { lineEndIn, numberIn } from '../../../common/bytes.js';
import { quote } from '../../../common/errors.js';
import { UNFINISHED } from '../pipeline.js';

/** Redis's protocol. Of version 3 it has what our commands get, in the forms that version 2 gives. */

/** A string is Latin-1. */
export type Word = string | number | Buffer;

export class ErrorReply {
  constructor(readonly text: string) {}
}

export type Reply = Buffer | number | null | ErrorReply | Reply[];

const [SIMPLE, ERROR, INTEGER, BULK, ARRAY, NULL, TEXT, MAP, SET] = Buffer.from('+-:$*_=%~');
export const PUSH: number = '>'.charCodeAt(0);
/** Verbatim text starts with its format, as in `txt:`. */
const FORMAT_BYTES = 4;

/** Reads replies in place. */
export class ReplyReader {
  reply: Reply = null;

  /** Returns where the reply ends. Until it has all come, that is UNFINISHED or past the bytes. */
  read(bytes: Buffer, start: number): number {
    const next = lineEndIn(bytes, start);
    if (next === UNFINISHED) return UNFINISHED;
    const [kind, lineEnd] = [bytes[start], next - 2];
    const number = kind === SIMPLE || kind === ERROR ? 0 : numberIn(bytes, start + 1, lineEnd);
    if (kind === SIMPLE) this.reply = bytes.subarray(start + 1, lineEnd);
    else if (kind === ERROR)
      this.reply = new ErrorReply(bytes.toString('utf8', start + 1, lineEnd));
    else if (kind === INTEGER && !Number.isNaN(number)) this.reply = number;
    else if (kind === NULL || ((kind === BULK || kind === ARRAY) && number === -1))
      this.reply = null;
    else if ((kind === ARRAY || kind === PUSH || kind === SET || kind === MAP) && number >= 0)
      return this.readArray(bytes, next, kind === MAP ? 2 * number : number);
    else if ((kind === BULK || kind === TEXT) && number >= 0) {
      this.reply = bytes.subarray(kind === TEXT ? next + FORMAT_BYTES : next, next + number);
      return next + number + 2;
    } else throw new Error(`it said ${quote(bytes.toString('latin1', start, lineEnd))}`);
    return next;
  }

  private readArray(bytes: Buffer, start: number, length: number): number {
    const replies: Reply[] = [];
    let end = start;
    while (replies.length < length) {
      end = this.read(bytes, end);
      if (end === UNFINISHED || end > bytes.length) return end;
      replies.push(this.reply);
    }
    this.reply = replies;
    return end;
  }
}

/** Of a reply that is a string. */
export function textOf(reply: Reply | undefined): string {
  return Buffer.isBuffer(reply) ? reply.toString() : '';
}
