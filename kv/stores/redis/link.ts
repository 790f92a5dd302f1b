import { Redis, ReplyError } from 'ioredis';
import { codeOf, InputError, messageOf } from '../../../common/errors.js';
import type { Link } from '../../../common/redialer.js';
import { STORE_TIMEOUT_MS, StoreDownError, StoreFullError } from '../store.js';
import type { Endpoint } from './url.js';

/** Redis itself said no, so the link is sound and the command did nothing. */
export class RefusedError extends Error {}

export type Command<T> = (redis: Redis) => Promise<T>;

const PASSING = /^(LOADING|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|BUSY|NOREPLICAS)\b/;

function isReply(error: unknown): boolean {
  return error instanceof (ReplyError as typeof Error);
}

/** Only the user can mend these, so a backend must not wait for them to pass. */
function mistakeIn(error: unknown): InputError | undefined {
  const cause = messageOf(error);
  if (/DB index|SELECT/i.test(cause))
    return new InputError(`Redis has no such database (${cause}); check --store`);
  if (/WRONGPASS|NOAUTH|invalid password/.test(cause))
    return new InputError(`Redis refuses the login (${cause}); check the password in --store`);
  if (/CERT|SIGNATURE|^ERR_O?SSL/.test(codeOf(error) ?? ''))
    return new InputError(`TLS with Redis failed (${cause}); check ca, cert and key in --store`);
  return undefined;
}

/** One connection, which never reconnects or repeats a command, and ends at its first silence. */
export class RedisLink implements Link {
  isOpen = true;
  onClose?: () => void;
  /** As the server gave them when the link was made. A proxy may give neither. */
  mode?: string;
  role?: string;

  private constructor(readonly redis: Redis) {
    redis.on('close', () => this.close());
  }

  static async open({ url, options: given }: Endpoint): Promise<RedisLink> {
    const options = {
      ...given,
      lazyConnect: true,
      // Tracking is redirected to a subscriber, which is how version 2 of the protocol does it.
      protocol: 2,
      replyMapping: 'legacy',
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
    const link = new RedisLink(redis);
    // ioredis reports a refused SELECT only by this event, and goes on in database 0.
    let trouble: unknown;
    let sentinelTrouble: unknown;
    redis.on('error', (error) => (trouble ??= error));
    redis.on('sentinelError', (error: unknown) => (sentinelTrouble = error));
    await redis
      .connect()
      .then(() => link.greet())
      .catch((error: unknown) => (trouble ??= error));
    if (trouble === undefined) return link;
    link.close();
    if (/^All sentinels/.test(messageOf(trouble))) trouble = sentinelTrouble;
    const cause = messageOf(trouble);
    const mistake = mistakeIn(trouble);
    if (mistake) throw mistake;
    throw new StoreDownError(`cannot reach Redis (${cause}); start it, or check --store`);
  }

  get database(): number {
    return this.redis.options.db ?? 0;
  }

  async run<T>(command: Command<T>): Promise<T> {
    const { stream } = this.redis;
    if (this.isOpen && stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    try {
      return await command(this.redis);
    } catch (error) {
      const cause = messageOf(error);
      const message = `Redis: ${cause}`;
      // After a failover, the same address leads a new link to the new primary.
      if (!isReply(error) || cause.startsWith('READONLY')) this.close();
      if (!isReply(error) || PASSING.test(cause)) throw new StoreDownError(message);
      throw new (cause.startsWith('OOM') ? StoreFullError : RefusedError)(message);
    }
  }

  /** Ends the link if its server is no longer the primary, since that may stop hearing of writes. */
  async checkRole(): Promise<void> {
    if (this.role !== 'master' || (await this.run(hello)).get('role') === 'master') return;
    this.close();
    throw new StoreDownError('Redis has become a replica');
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.redis.disconnect();
    this.onClose?.();
  }

  private async greet(): Promise<void> {
    const facts = await hello(this.redis).catch((error: unknown) => {
      if (isReply(error) && !mistakeIn(error)) return undefined;
      throw error;
    });
    [this.mode, this.role] = [facts?.get('mode'), facts?.get('role')];
    if (this.redis.options.sentinels && this.role === 'replica')
      throw new Error('the Sentinels name a server that is a replica');
  }
}

/** No ACL can forbid it, as one can ROLE and INFO. */
async function hello(redis: Redis): Promise<Map<string, string>> {
  const words = (await redis.call('HELLO', '2')) as string[];
  return new Map(words.flatMap((word, at) => (at % 2 ? [[words[at - 1], word] as const] : [])));
}
