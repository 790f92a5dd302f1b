import type { Socket } from 'node:net';

/** A multi-get of thousands of keys fits. */
const MAX_LINE_BYTES = 2 ** 20;
/** Reading ahead is what shows that a client has closed while its command is stuck. */
const READ_AHEAD_BYTES = 2 ** 18;

/** Ends the conversation. Its message, if any, is the last reply. */
export class HangUp extends Error {}

/** Lines and counted bytes from a connection. */
export class Input {
  private held: Buffer = Buffer.alloc(0);
  private hasEnded = false;
  private wake?: () => void;

  constructor(private readonly socket: Socket) {
    const onEnd = (): void => {
      this.hasEnded = true;
      this.wake?.();
    };
    socket.on('end', onEnd).on('close', onEnd);
    socket.on('data', (bytes: Buffer) => {
      this.held = this.held.length > 0 ? Buffer.concat([this.held, bytes]) : bytes;
      if (this.held.length > READ_AHEAD_BYTES) socket.pause();
      this.wake?.();
    });
  }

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

  private readMore(): Promise<void> {
    if (this.hasEnded) throw new HangUp();
    this.socket.resume();
    return new Promise((resolve) => (this.wake = resolve));
  }
}
