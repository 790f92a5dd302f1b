/** A multi-get of thousands of keys fits. */
const MAX_LINE_BYTES = 2 ** 20;

export class HangUp extends Error {}

/** Lines and counted bytes from a connection. It reads no further ahead than it is asked to. */
export class Input {
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly source: AsyncIterator<Buffer>) {}

  /** As Latin-1, in which every byte is one character. */
  async line(): Promise<string> {
    let end: number;
    while ((end = this.held.indexOf(0x0a)) < 0) {
      if (this.held.length > MAX_LINE_BYTES) throw new HangUp();
      await this.readMore();
    }
    return (await this.take(end + 1)).toString('latin1').replace(/\r?\n$/, '');
  }

  async take(count: number): Promise<Buffer> {
    while (this.held.length < count) await this.readMore();
    const taken = this.held.subarray(0, count);
    this.held = this.held.subarray(count);
    return taken;
  }

  async skip(count: number): Promise<void> {
    while (count > 0) count -= (await this.take(Math.min(count, 2 ** 16))).length;
  }

  private async readMore(): Promise<void> {
    const next = await this.source.next();
    if (next.done) throw new HangUp();
    this.held = this.held.length > 0 ? Buffer.concat([this.held, next.value]) : next.value;
  }
}
