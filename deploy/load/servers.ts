import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { type Address, formatAddress } from '../../common/address.js';
import { range } from '../../common/arrays.js';
import { messageOf, quote } from '../../common/errors.js';
import { CacheClient } from '../../kv/client/client.js';

const TIMEOUT_MS = 10_000;
const MAX_LINE_BYTES = 1024;

/** What a load is sent at. `lane` picks a connection, where there are several. */
export interface Server {
  get(key: string, lane: number): Promise<Buffer | null>;
  set(key: string, value: Buffer, lane: number): Promise<unknown>;
  /** Reads that a switch has answered so far. */
  switchHits(): Promise<number>;
  close(): void;
}

export async function cacheServer(address: string, secret?: string): Promise<Server> {
  const client = await CacheClient.connect(address, { secret, timeoutMs: TIMEOUT_MS });
  let switchHits = 0;
  return {
    get: (key) =>
      client.get(key).then(({ value, servedBy }) => {
        if (servedBy === 'switch') switchHits++;
        return value;
      }),
    set: (key, value) => client.set(key, value),
    switchHits: () => Promise.resolve(switchHits),
    close: () => client.close(),
  };
}

interface Reply {
  lines: string[];
  value: Buffer | null;
}

/** memcached's classic protocol, which every server and proxy has. Requests are pipelined. */
class TextLink {
  private socket?: Socket;
  private waiting: { resolve(reply: Reply): void; reject(error: Error): void }[] = [];
  private unread: Buffer = Buffer.alloc(0);
  private reply: Reply = { lines: [], value: null };

  constructor(private readonly address: Address) {}

  /** After a break, the next request opens it again. */
  open(): Socket {
    const socket = connect({ ...this.address, noDelay: true, timeout: TIMEOUT_MS });
    const fail = (cause: string): void => {
      if (this.socket === socket) this.close(cause);
    };
    return (this.socket = socket
      .on('data', (bytes: Buffer) => this.receive(bytes))
      .on('timeout', () => this.waiting.length > 0 && fail('no answer'))
      .on('error', (error) => fail(messageOf(error)))
      .on('close', () => fail('it closed the connection')));
  }

  ask(request: string | Buffer): Promise<Reply> {
    (this.socket ?? this.open()).write(request);
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  close(cause = 'the load has ended'): void {
    this.socket?.destroy();
    [this.socket, this.unread, this.reply] = [
      undefined,
      Buffer.alloc(0),
      { lines: [], value: null },
    ];
    const error = new Error(`${formatAddress(this.address)}: ${cause}`);
    for (const request of this.waiting.splice(0)) request.reject(error);
  }

  private receive(bytes: Buffer): void {
    let unread = this.unread.length > 0 ? Buffer.concat([this.unread, bytes]) : bytes;
    for (let lineEnd; (lineEnd = unread.indexOf(10) + 1) > 0;) {
      const line = unread.toString('latin1', 0, lineEnd - 2);
      const valueBytes = line.startsWith('VALUE ') ? Number(line.split(' ')[3]) : -2;
      if (!(lineEnd + valueBytes + 2 <= unread.length)) break;
      if (valueBytes >= 0) this.reply.value = unread.subarray(lineEnd, lineEnd + valueBytes);
      else if (line.startsWith('STAT ')) this.reply.lines.push(line);
      else this.finish(line);
      unread = unread.subarray(lineEnd + valueBytes + 2);
    }
    this.unread = unread;
    if (unread.length > MAX_LINE_BYTES && !unread.includes(10)) this.close('it is not memcached');
  }

  private finish(line: string): void {
    const request = this.waiting.shift();
    if (line === 'END' || line === 'STORED') request?.resolve(this.reply);
    else request?.reject(new Error(`${formatAddress(this.address)} said ${quote(line)}`));
    this.reply = { lines: [], value: null };
  }
}

export async function memcachedServer(address: Address, connections: number): Promise<Server> {
  const links = range(connections).map(() => new TextLink(address));
  const close = (): void => links.forEach((link) => link.close());
  await Promise.all(links.map((link) => once(link.open(), 'connect'))).catch((error: unknown) => {
    close();
    throw new Error(
      `no memcached server answers at ${formatAddress(address)} (${messageOf(error)}); check the address`,
    );
  });
  const ask = (lane: number, request: string | Buffer): Promise<Reply> =>
    links[lane % connections].ask(request);
  return {
    get: (key, lane) => ask(lane, `get ${key}\r\n`).then(({ value }) => value),
    set: (key, value, lane) => {
      const line = Buffer.from(`set ${key} 0 0 ${value.length}\r\n`);
      return ask(lane, Buffer.concat([line, value, Buffer.from('\r\n')]));
    },
    // Only our gateway has this figure, and a proxy may hang up on the question.
    switchHits: async () => {
      const link = new TextLink(address);
      const { lines } = await link.ask('stats\r\n').catch(() => ({ lines: [] }));
      link.close();
      return Number(/STAT switch_hits (\d+)/.exec(lines.join())?.[1] ?? 0);
    },
    close,
  };
}
