import { grown } from '../../common/arrays.js';
import { quote } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { LineError } from '../errors.js';
import { LIMITS } from '../limits.js';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const QUOTE = 0x22;
const HASH = 0x23;
/** What a spreadsheet saves in place of a value that it failed to compute. */
export const ERROR_CELL = /^#(N\/A|(DIV\/0|VALUE|REF|NUM|NULL)!|NAME\?)/;

function opensComment(bytes: Buffer, at: number): boolean {
  return (
    at < bytes.length &&
    bytes[at] === HASH &&
    !ERROR_CELL.test(bytes.toString('latin1', at, at + 8))
  );
}
/** Old DOS tools end a file with it. */
const CTRL_Z = 0x1a;

/** As a delimiter: any run of spaces and tabs. */
export const SPACE = 0x20;
/** As a delimiter: the whole line is one field. */
export const NO_DELIMITER = -1;
/** What `scan` returns when the row goes on past the bytes at hand. */
export const INCOMPLETE = -1;

/** One row of delimited text, split in place: fields are ranges of the input, not strings. */
export class Row {
  /** The row's first line, from 1. */
  line = 0;
  /** Fields up to the last one that is not empty. 0 for a blank row or a comment. */
  width = 0;
  /** All fields, empty ones at the end too. */
  fields = 0;
  bytes: Buffer = Buffer.alloc(0);
  starts = new Int32Array(16);
  ends = new Int32Array(16);
  private nextLine = 1;
  private quotedLines = 0;
  private readonly escapedFields: number[] = [];

  /** @param skipLines Lines at the top that count as comments, whatever they hold. */
  constructor(
    readonly delimiter: number,
    private readonly skipLines = 0,
  ) {}

  /** Splits the row at `start`, and returns where the next one starts. */
  scan(bytes: Buffer, start: number, atEnd: boolean): number {
    this.bytes = bytes;
    this.line = this.nextLine;
    this.width = this.fields = this.quotedLines = 0;
    if (this.escapedFields.length > 0) this.escapedFields.length = 0;
    // A byte-order mark can open any line of files that were joined with cat.
    const marked = bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf;
    let at = this.skipBlanks(marked ? start + 3 : start);
    if (this.line <= this.skipLines || opensComment(bytes, at)) {
      while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at++;
    } else {
      at = this.scanFields(at, atEnd);
    }
    if (at - start > LIMITS.lineBytes) {
      throw this.error(`the line is over ${formatCount(LIMITS.lineBytes)} bytes; check --format`);
    }
    const last = bytes.length - 1;
    if (!atEnd && (at > last || (at === last && bytes[at] === CR))) return INCOMPLETE;
    if (this.escapedFields.length > 0) this.unescape();
    this.nextLine += 1 + this.quotedLines;
    if (at > last) return at;
    return bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : at + 1;
  }

  text(field: number): string {
    if (field >= this.fields) return '';
    return this.bytes.toString('utf8', this.starts[field], this.ends[field]);
  }

  isEmpty(field: number): boolean {
    return field >= this.width || this.starts[field] === this.ends[field];
  }

  /** A field that must be a whole number no larger than `max`. */
  count(field: number, what: string, max: number): number {
    let value = this.isEmpty(field) ? NaN : 0;
    for (let at = this.starts[field]; at < this.ends[field] && value >= 0; at++) {
      const digit = this.bytes[at] - 0x30;
      value = digit >= 0 && digit <= 9 ? value * 10 + digit : NaN;
    }
    if (value <= max) return value;
    const text = this.text(field);
    // Spreadsheets and data frames write whole numbers as 512.0.
    if (/^\d+\.0+$/.test(text) && Number(text) <= max) return Number(text);
    throw this.error(
      `${what} must be a whole number up to ${formatCount(max)}, not ${quote(text)}`,
    );
  }

  error(message: string): LineError {
    return new LineError(this.line, message);
  }

  private isBlank(byte: number): boolean {
    return byte === SPACE || (byte === TAB && this.delimiter !== TAB) || byte === CTRL_Z;
  }

  private skipBlanks(from: number): number {
    let at = from;
    while (at < this.bytes.length && this.isBlank(this.bytes[at])) at++;
    return at;
  }

  /** Returns the position of the line's end. */
  private scanFields(from: number, atEnd: boolean): number {
    const { bytes, delimiter } = this;
    for (let at = from; ;) {
      const quoted = at < bytes.length && bytes[at] === QUOTE;
      at = quoted ? this.scanQuoted(at, atEnd) : this.scanPlain(at);
      if (at >= bytes.length || bytes[at] === LF || bytes[at] === CR) return at;
      if (delimiter !== SPACE) {
        if (bytes[at] !== delimiter)
          throw this.error('text follows a closing quote; double the quote');
        at++;
      }
      at = this.skipBlanks(at);
    }
  }

  private scanPlain(start: number): number {
    const { bytes, delimiter } = this;
    let at = start;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === delimiter) break;
      if (byte >= SPACE) continue;
      if (byte === LF || byte === CR || (byte === TAB && delimiter === SPACE)) break;
      if (byte === 0)
        throw this.error('the line holds a zero byte; the file is damaged or not text');
    }
    let end = at;
    while (end > start && this.isBlank(bytes[end - 1])) end--;
    this.addField(start, end);
    return at;
  }

  private scanQuoted(open: number, atEnd: boolean): number {
    const bytes = this.bytes;
    for (let at = open + 1; at < bytes.length; at++) {
      if (bytes[at] === LF) this.quotedLines++;
      if (bytes[at] !== QUOTE) continue;
      if (bytes[at + 1] !== QUOTE) {
        this.addField(open + 1, at);
        return this.skipBlanks(at + 1);
      }
      at++;
      if (this.escapedFields.at(-1) !== this.fields) this.escapedFields.push(this.fields);
    }
    if (atEnd) throw this.error('a quote is never closed; close it or remove it');
    return bytes.length;
  }

  private addField(start: number, end: number): void {
    const field = this.fields++;
    if (field === this.starts.length) {
      this.starts = grown(this.starts, this.fields);
      this.ends = grown(this.ends, this.fields);
    }
    this.starts[field] = start;
    this.ends[field] = end;
    if (end > start) this.width = this.fields;
  }

  /** Halves doubled quotes in place, which is safe only once the row is complete. */
  private unescape(): void {
    const bytes = this.bytes;
    for (const field of this.escapedFields) {
      let end = this.starts[field];
      for (let at = end; at < this.ends[field]; at++) {
        if ((bytes[end++] = bytes[at]) === QUOTE) at++;
      }
      this.ends[field] = end;
    }
  }
}
