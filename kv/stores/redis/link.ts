import type { ConnectionOptions, TLSSocket } from 'node:tls';
import { Redis, type RedisOptions } from 'ioredis';
import type { Address } from '../../../common/address.js';
import { type Done, promised } from '../../../common/done.js';
import { messageOf } from '../../../common/errors.js';
import { Pipeline, UNFINISHED } from '../pipeline.js';
import { STORE_TIMEOUT_MS, StoreDownError, StoreFullError } from '../store.js';
import { diagnose, mistakeIn } from './diagnosis.js';
import { ErrorReply, PUSH, type Reply, ReplyReader, textOf, type Word } from './resp.js';
import { tlsAt } from './tls.js';
import type { Endpoint } from './url.js';

/** How to open another connection to a link's server. */
export type Primary = Address & { path?: string; tls?: ConnectionOptions };

/** Redis itself said no, so the link is sound and the command did nothing. */
export class RefusedError extends Error {}

const PASSING = /^(LOADING|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|BUSY|NOREPLICAS)\b/;

function failureOf({ text }: ErrorReply): Error {
  if (PASSING.test(text)) return new StoreDownError(`Redis: ${text}`);
  return new (text.startsWith('OOM') ? StoreFullError : RefusedError)(`Redis: ${text}`);
}

/** ioredis finds the server and logs in. Its commands cost more than Redis's answers, so they are our own. */
export class RedisLink extends Pipeline<{ done: Done<Reply> }> {
  onClose?: () => void;
  /** As the server gave them when the link was made. A proxy may give neither. */
  mode?: string;
  role?: string;

  private readonly reader = new ReplyReader();
  private onPush?: (words: Reply[]) => void;

  private constructor(private readonly redis: Redis) {
    super(redis.stream.removeAllListeners('data'), 'Redis');
  }

  static async open({ url, options: given }: Endpoint): Promise<RedisLink> {
    const options = {
      ...given,
      lazyConnect: true,
      protocol: 2,
      // It would take a right of its own, and Redis logs each refusal.
      disableClientInfo: true,
      commandTimeout: STORE_TIMEOUT_MS,
      sentinelCommandTimeout: STORE_TIMEOUT_MS,
      connectTimeout: 2 * STORE_TIMEOUT_MS,
      // A dead peer would never answer a polite close.
      disconnectTimeout: 0,
      retryStrategy: null,
      sentinelRetryStrategy: () => null,
      enableOfflineQueue: false,
      enableReadyCheck: false,
    } as const;
    const redis = url === undefined ? new Redis(options) : new Redis(url, options);
    // ioredis reports a refused SELECT only by this event, and goes on in database 0.
    let trouble: unknown;
    let sentinelTrouble: unknown;
    redis.on('error', (error) => (trouble ??= error));
    redis.on('sentinelError', (error: unknown) => (sentinelTrouble = error));
    let link: RedisLink | undefined;
    await redis
      .connect()
      .then(() => (link = new RedisLink(redis)).greet())
      .catch((error: unknown) => (trouble ??= error));
    if (link && trouble === undefined) return link;
    link?.close();
    redis.disconnect();
    if (/^All sentinels/.test(messageOf(trouble))) trouble = sentinelTrouble;
    throw await diagnose(trouble, redis.options);
  }

  get options(): RedisOptions {
    return this.redis.options;
  }

  get primary(): Primary {
    const { options, stream } = this.redis;
    const { host = '', port = 0, path, sentinels, sentinelTLS } = options;
    const tls = options.tls as Primary['tls'];
    if (!sentinels) return { host, port, path, tls };
    const { remoteAddress = '', remotePort = 0, servername } = stream as TLSSocket;
    const named = servername ? tlsAt(sentinelTLS, servername) : sentinelTLS;
    return { host: remoteAddress, port: remotePort, tls: tlsAt(named, remoteAddress) };
  }

  send(words: readonly Word[], done: Done<Reply>): void {
    if (!this.enqueue({ done })) return;
    const outbox = this.outbox.latin1('*').decimal(words.length);
    for (const given of words) {
      const word = typeof given === 'number' ? String(given) : given;
      outbox.latin1('\r\n$').decimal(word.length).latin1('\r\n');
      if (typeof word === 'string') outbox.latin1(word);
      else outbox.bytes(word);
    }
    outbox.latin1('\r\n');
  }

  call(...words: Word[]): Promise<Reply> {
    return promised((done) => this.send(words, done));
  }

  /** Moves to version 3 of the protocol, in which the server may speak unasked. */
  async listen(onPush: (words: Reply[]) => void): Promise<void> {
    this.onPush = onPush;
    await this.hello();
  }

  /** Ends the link if its server is no longer the primary, since that may stop hearing of writes. */
  async checkRole(): Promise<void> {
    if (this.role !== 'master' || (await this.hello()).get('role') === 'master') return;
    this.close();
    throw new StoreDownError('Redis has become a replica');
  }

  override close(cause?: string): void {
    if (!this.isOpen) return;
    super.close(cause);
    this.redis.disconnect();
    this.onClose?.();
  }

  protected takeReply(bytes: Buffer, start: number): number {
    let end: number;
    try {
      end = this.reader.read(bytes, start);
    } catch (error) {
      this.close(messageOf(error));
      return UNFINISHED;
    }
    if (end === UNFINISHED || end > bytes.length) return end;
    if (bytes[start] === PUSH) this.onPush?.(this.reader.reply as Reply[]);
    else this.take(this.reader.reply);
    return end;
  }

  private take(reply: Reply): void {
    const request = this.waiting.shift();
    const isError = reply instanceof ErrorReply;
    // After a failover, the same address leads a new link to the new primary.
    if (!request || (isError && reply.text.startsWith('READONLY'))) this.close();
    request?.done(isError ? failureOf(reply) : reply);
  }

  private async greet(): Promise<void> {
    const facts = await this.hello().catch((error: unknown) => {
      if (this.isOpen && !mistakeIn(error)) return undefined;
      throw error;
    });
    [this.mode, this.role] = [facts?.get('mode'), facts?.get('role')];
    if (this.options.sentinels && this.role === 'replica')
      throw new Error('the Sentinels name a server that is a replica');
  }

  /** No ACL can forbid it, as one can ROLE and INFO. */
  private async hello(): Promise<Map<string, string>> {
    const words = ((await this.call('HELLO', this.onPush ? 3 : 2)) as Reply[]).map(textOf);
    return new Map(words.flatMap((word, at) => (at % 2 ? [[words[at - 1], word] as const] : [])));
  }
}
