const CHUNK_BYTES = 2 ** 16;
/** Up to this, a loop is quicker than a call into the runtime. */
const SHORT_BYTES = 48;
/** More are not worth copying. */
const MAX_COPIED_BYTES = 2 ** 12;

/** Gathers the bytes of many small writes to a stream, with no string or Buffer for each. */
export class Outbox {
  private chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  private start = 0;
  private end = 0;

  /** @param write May keep what it is given. */
  constructor(private readonly write: (bytes: Buffer) => void) {}

  latin1(text: string): this {
    if (text.length > MAX_COPIED_BYTES) return this.bytes(Buffer.from(text, 'latin1'));
    const at = this.take(text.length);
    const { chunk } = this;
    for (let next = 0; next < text.length; next++) chunk[at + next] = text.charCodeAt(next);
    return this;
  }

  bytes(bytes: Buffer): this {
    if (bytes.length > MAX_COPIED_BYTES) {
      this.flush();
      this.write(bytes);
      return this;
    }
    const at = this.take(bytes.length);
    const { chunk } = this;
    if (bytes.length > SHORT_BYTES) chunk.set(bytes, at);
    else for (let next = 0; next < bytes.length; next++) chunk[at + next] = bytes[next];
    return this;
  }

  /** From 0 to 2^31 - 1. */
  decimal(number: number): this {
    let digits = 1;
    for (let limit = 10; number >= limit; limit *= 10) digits++;
    const at = this.take(digits);
    for (let rest = number; digits > 0; rest = (rest / 10) | 0)
      this.chunk[at + --digits] = 0x30 + (rest % 10);
    return this;
  }

  flush(): void {
    const { chunk, start, end } = this;
    this.start = end;
    if (end > start) this.write(chunk.subarray(start, end));
  }

  private take(length: number): number {
    if (this.end + length > CHUNK_BYTES) {
      this.flush();
      [this.chunk, this.start, this.end] = [Buffer.allocUnsafeSlow(CHUNK_BYTES), 0, 0];
    }
    return (this.end += length) - length;
  }
}
