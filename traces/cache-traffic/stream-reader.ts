/** What a parser waits for: a line, so many bytes, or for so many to pass unread. */
export const LINE = 0;
export const take = (bytes: number): number => bytes;
export const pass = (bytes: number): number => -bytes;

/** It is given each line without its ending, a character a byte. It returns only at what it cannot parse. */
export type Parser<Result = void> = Generator<number, Result, string>;

/** A get of a few thousand keys fits. */
const MOST_HELD = 2 ** 18;
const LF = 0x0a;

/** Feeds one direction of a connection to a parser, and keeps no value. */
export class StreamReader {
  /** The start of what the parser waits for. */
  held = '';
  private need = LINE;

  constructor(private readonly parser: Parser) {
    this.resume('');
  }

  /** Returns where the bytes stopped making sense, if they did. */
  read(bytes: Buffer, start: number, end: number): number | undefined {
    for (let at = start; at < end;) {
      const { need, held } = this;
      if (need < 0) {
        const passed = Math.min(-need, end - at);
        at += passed;
        if (!this.miss(passed)) return at;
        continue;
      }
      let stop = need === LINE ? at : at + need - held.length;
      if (need === LINE) while (stop < end && bytes[stop] !== LF) stop++;
      const text = held + bytes.toString('latin1', at, Math.min(stop, end));
      if (text.length > MOST_HELD) return end;
      const isWhole = need === LINE ? stop < end : stop <= end;
      this.held = isWhole ? '' : text;
      at = need === LINE ? stop + 1 : stop;
      if (isWhole && !this.resume(need === LINE && text.endsWith('\r') ? text.slice(0, -1) : text))
        return Math.min(at, end);
    }
    return undefined;
  }

  /** Bytes that the capture lacks. Returns whether the parser can go on, as it can if they lie within a value. */
  miss(bytes: number): boolean {
    if (bytes > -this.need) return false;
    this.need += bytes;
    return this.need < 0 || this.resume('');
  }

  private resume(text: string): boolean {
    const { done, value } = this.parser.next(text);
    if (!done) this.need = value;
    return !done;
  }
}
