/** A multi-get of thousands of keys fits. */
const MAX_LINE_BYTES = 2 ** 20;

/** Ends the connection. Its message, if any, is the last reply. */
export class HangUp extends Error {}

/** What a client has sent and no command has used yet, as Latin-1, in which a byte is a character. */
export class Input {
  private text = '';
  private at = 0;
  private toSkip = 0;
  /** What must follow the bytes that are being skipped. */
  private ending = '';

  get length(): number {
    return this.text.length - this.at;
  }

  add(bytes: Buffer): void {
    const skipped = Math.min(this.toSkip, bytes.length);
    this.toSkip -= skipped;
    this.text = this.text.slice(this.at) + bytes.toString('latin1', skipped);
    this.at = 0;
  }

  /** The next `count` bytes after `offset`, if they have all come. It does not use them up. */
  peek(count: number, offset = 0): string | undefined {
    const start = this.at + offset;
    return start + count <= this.text.length ? this.text.slice(start, start + count) : undefined;
  }

  /** The next line, with its ending. It does not use it up. */
  peekLine(): string | undefined {
    if (this.ending) {
      const found = this.peek(this.ending.length);
      if (found === undefined) return undefined;
      if (found !== this.ending) throw new HangUp('CLIENT_ERROR bad data chunk\r\n');
      this.drop(found.length);
    }
    const end = this.text.indexOf('\n', this.at);
    if (end < 0 && this.length > MAX_LINE_BYTES) throw new HangUp();
    return end < 0 ? undefined : this.text.slice(this.at, end + 1);
  }

  /** Uses bytes up. Those that have not come yet are never held. */
  drop(count: number, ending = ''): void {
    const dropped = Math.min(count, this.length);
    this.at += dropped;
    this.toSkip = count - dropped;
    this.ending = ending;
  }
}
