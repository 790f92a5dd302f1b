const [LEAST_BYTES, MOST_BYTES] = [2 ** 10, 2 ** 16];
const MAX_KEY_BYTES = 255;
const EMPTY = Buffer.alloc(0);

/** Holds recent keys as bytes, and passes them on in order. A batch that is never sent then makes no strings. */
export class KeyLog {
  private bytes = EMPTY;
  private end = 0;

  /** @param take Is given bytes as Latin-1. */
  constructor(private readonly take: (key: string | bigint) => void) {}

  add(key: number | bigint | Uint8Array): void {
    if (typeof key !== 'object' || key.length > MAX_KEY_BYTES) {
      this.flush();
      return this.take(typeof key === 'object' ? Buffer.from(key).toString('latin1') : BigInt(key));
    }
    if (this.end + key.length >= MOST_BYTES) this.flush();
    if (this.end + key.length >= this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], Math.max(LEAST_BYTES, 4 * this.bytes.length));
    const { bytes, end } = this;
    bytes[end] = key.length;
    for (let at = 0; at < key.length; at++) bytes[end + 1 + at] = key[at];
    this.end += 1 + key.length;
  }

  flush(): void {
    const { bytes, end } = this;
    [this.bytes, this.end] = [EMPTY, 0];
    for (let at = 0; at < end; at += 1 + bytes[at])
      this.take(bytes.toString('latin1', at + 1, at + 1 + bytes[at]));
  }
}
