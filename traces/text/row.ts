import { grown } from '../../common/arrays.js';
import { quote } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { LineError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { isUnknown, wholeNumber } from './numbers.js';

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const QUOTE = 0x22;
const HASH = 0x23;
const SEMICOLON = 0x3b;
/** What a spreadsheet saves in place of a value that it failed to compute. */
export const ERROR_CELL = /^#(N\/A|(DIV\/0|VALUE|REF|NUM|NULL)!|NAME\?)/;
/** Old DOS tools end a file with it. */
const CTRL_Z = 0x1a;

/** As a delimiter: any run of spaces and tabs. */
export const SPACE = 0x20;
/** As a delimiter: the whole line is one field. */
export const NO_DELIMITER = -1;
/** What `scan` returns when the row goes on past the bytes at hand. */
export const INCOMPLETE = -1;

/** Where a file's data starts, and how its rows are split. */
export interface RowLayout {
  delimiter: number;
  /** Lines at the top that are passed over, whatever they hold. */
  skipLines: number;
  /** Which lines that start with `#` are comments. `spaced` leaves out `#word`. The default is all. */
  comments?: 'all' | 'spaced' | 'none';
  /** Whether a quote is a character like any other. */
  ignoresQuotes?: boolean;
}

/** For a format that takes its lines apart by itself. */
export const WHOLE_LINES = { delimiter: NO_DELIMITER, ignoresQuotes: true };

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
  /** Line breaks inside quotes. */
  quotedLines = 0;
  opensWithHash = false;
  readonly delimiter: number;
  private nextLine = 1;
  private readonly escapedFields: number[] = [];

  constructor(private readonly layout: RowLayout) {
    this.delimiter = layout.delimiter;
  }

  /** Splits the row at `start`, and returns where the next one starts. */
  scan(bytes: Buffer, start: number, atEnd: boolean): number {
    this.bytes = bytes;
    this.line = this.nextLine;
    this.width = this.fields = this.quotedLines = 0;
    if (this.escapedFields.length > 0) this.escapedFields.length = 0;
    // A byte-order mark can open any line of files that were joined with cat.
    const marked = bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf;
    let at = this.skipBlanks(marked ? start + 3 : start);
    this.opensWithHash =
      at < bytes.length &&
      bytes[at] === HASH &&
      !ERROR_CELL.test(bytes.toString('latin1', at, at + 8));
    if (this.line <= this.layout.skipLines || (this.opensWithHash && this.isComment(at))) {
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

  /** Counts a line that `scan` failed on. */
  passLine(): void {
    this.nextLine++;
  }

  /** Takes fields that were split some other way. */
  assign(line: number, cells: readonly string[]): void {
    this.line = line;
    this.bytes = Buffer.from(cells.join(''));
    this.width = this.fields = 0;
    let start = 0;
    for (const cell of cells) this.addField(start, (start += Buffer.byteLength(cell)));
  }

  /** Makes one field of those from `first` to `last`, with the delimiters between them. */
  join(first: number, last: number): void {
    this.starts.copyWithin(first + 1, last + 1);
    this.ends.copyWithin(first, last);
    this.width -= last - first;
    this.fields -= last - first;
  }

  text(field: number, encoding: 'utf8' | 'latin1' = 'utf8'): string {
    if (field >= this.fields) return '';
    return this.bytes.toString(encoding, this.starts[field], this.ends[field]);
  }

  spells(field: number, spelling: Uint8Array): boolean {
    if (field >= this.fields) return spelling.length === 0;
    const start = this.starts[field];
    if (this.ends[field] - start !== spelling.length) return false;
    for (let at = 0; at < spelling.length; at++)
      if (this.bytes[start + at] !== spelling[at]) return false;
    return true;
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
    value = wholeNumber(text, this.delimiter === SEMICOLON);
    if (value <= max) return value;
    throw this.error(
      `${what} must be a whole number up to ${formatCount(max)}, in plain digits, not ${quote(text)}`,
    );
  }

  /** As `count`, but 0 for one of the ways that logs have of saying "unknown". */
  countIfKnown(field: number, what: string, max: number): number {
    const startsWithDigit = (this.bytes[this.starts[field]] - 0x30) >>> 0 <= 9;
    return !startsWithDigit && isUnknown(this.text(field)) ? 0 : this.count(field, what, max);
  }

  error(message: string): LineError {
    return new LineError(this.line, message);
  }

  private isComment(hash: number): boolean {
    const { comments = 'all' } = this.layout;
    if (comments !== 'spaced') return comments === 'all';
    return !(this.bytes[hash + 1] > SPACE) || this.bytes[hash + 1] === HASH;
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
      const quoted = at < bytes.length && bytes[at] === QUOTE && !this.layout.ignoresQuotes;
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
