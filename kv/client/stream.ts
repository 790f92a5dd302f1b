import { connect, type Socket } from 'node:net';
import { promised } from '../../common/done.js';
import type { Link } from '../../common/redialer.js';
import { type Message, NO_BYTES, Op, Status } from '../../p4/wire.js';
import { Frame, GREETING_BYTES, readFrames, writeFrame } from '../wire/large-values.js';
import type { UdpLink } from './udp-link.js';

const SILENCE_MS = 1000;

/** A TCP connection to a backend, for large values. Replies come in order. Any failure ends it. */
export class Stream implements Link {
  private readonly waiting: { resolve(body?: Buffer): void; reject(error: Error): void }[] = [];

  private constructor(private readonly socket: Socket) {
    readFrames(socket, (kind, body) => {
      this.waiting.shift()?.resolve(kind === Frame.Done ? body : undefined);
      if (this.waiting.length === 0) socket.unref();
    });
    socket.on('error', () => undefined);
    socket.on('timeout', () => this.waiting.length > 0 && this.close());
    socket.on('close', () => {
      for (const request of this.waiting.splice(0)) request.reject(new Error('the stream broke'));
    });
  }

  /** It sends nothing until it is greeted, since the port may be another program's on that host. */
  static async open({ host, window }: UdpLink): Promise<Stream> {
    const deadline = performance.now() + Math.min(SILENCE_MS, window.options.timeoutMs);
    const { status, value } = await promised<Message>((done) =>
      window.send({ op: Op.Ping, key: NO_BYTES }, { deadline }, done),
    );
    if (status !== Status.Ok || value.length < 2 + GREETING_BYTES)
      throw new Error('it has no stream');
    const port = value.readUInt16BE(GREETING_BYTES);
    const stream = new Stream(connect({ host, port, noDelay: true, timeout: SILENCE_MS }));
    if ((await stream.reply())?.equals(value.subarray(0, GREETING_BYTES))) return stream;
    stream.close();
    throw new Error('another program has the stream’s port');
  }

  get isOpen(): boolean {
    return this.socket.writable;
  }

  /** Resolves to undefined if the backend has lost what was asked for. */
  request(kind: number, name: Buffer, data?: Buffer): Promise<Buffer | undefined> {
    if (!this.isOpen) return Promise.reject(new Error('the stream broke'));
    writeFrame(this.socket.ref(), kind, name, data);
    return this.reply();
  }

  close(): void {
    this.socket.destroy();
  }

  private reply(): Promise<Buffer | undefined> {
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }
}
