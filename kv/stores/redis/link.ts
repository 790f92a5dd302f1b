import { Redis, ReplyError } from 'ioredis';
import { InputError, messageOf } from '../../../common/errors.js';
import { STORE_TIMEOUT_MS, StoreFullError } from '../store.js';
import type { Link } from '../redialer.js';

/** Redis itself said no, so the link is sound and the command did nothing. */
export class RefusedError extends Error {}

function isReply(error: unknown): boolean {
  return error instanceof (ReplyError as typeof Error);
}

/** One connection, which never reconnects or repeats a command, and ends at its first silence. */
export class RedisLink implements Link {
  isOpen = true;
  onClose?: () => void;

  private constructor(readonly redis: Redis) {
    redis.on('close', () => this.close());
  }

  static async open(url: string): Promise<RedisLink> {
    const redis = new Redis(url, {
      lazyConnect: true,
      // Tracking is redirected to a subscriber, which is how version 2 of the protocol does it.
      protocol: 2,
      commandTimeout: STORE_TIMEOUT_MS,
      connectTimeout: 2 * STORE_TIMEOUT_MS,
      // A dead peer would never answer a polite close.
      disconnectTimeout: 0,
      retryStrategy: null,
      enableOfflineQueue: false,
    });
    const link = new RedisLink(redis);
    // ioredis reports a refused SELECT only by this event, and goes on in database 0.
    let trouble: unknown;
    redis.on('error', (error) => (trouble ??= error));
    await redis.connect().catch((error: unknown) => (trouble ??= error));
    if (trouble === undefined) return link;
    link.close();
    const cause = messageOf(trouble);
    if (/DB index|SELECT/i.test(cause))
      throw new InputError(`Redis has no database ${link.database} (${cause}); check --store`);
    throw new Error(`cannot reach Redis (${cause}); start it, or check --store`);
  }

  get database(): number {
    return this.redis.options.db ?? 0;
  }

  async run<T>(command: (redis: Redis) => Promise<T>): Promise<T> {
    try {
      return await command(this.redis);
    } catch (error) {
      const message = `Redis: ${messageOf(error)}`;
      if (isReply(error))
        throw new (messageOf(error).startsWith('OOM') ? StoreFullError : RefusedError)(message);
      this.close();
      throw new Error(message, { cause: error });
    }
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.redis.disconnect();
    this.onClose?.();
  }
}
