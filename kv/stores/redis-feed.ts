import type { Redis } from 'ioredis';
import type { ChangeListener } from '../store.js';

const CHANNEL = '__redis__:invalidate';
const CHECK_MS = 250;

/** Redis's client tracking: it names each key that we have read, when anyone else changes it or it expires. */
export class RedisFeed {
  private subscriber?: Redis;
  private isWhole = false;
  private checking = false;
  private readonly timer = setInterval(() => void this.check(), CHECK_MS);

  constructor(
    private readonly redis: Redis,
    private readonly listener: ChangeListener,
  ) {
    // Tracking belongs to a connection, so it ends with either of the two.
    redis.on('close', () => this.break());
    void this.check();
  }

  close(): void {
    clearInterval(this.timer);
    this.break();
  }

  private break(): void {
    const { subscriber, isWhole } = this;
    [this.subscriber, this.isWhole] = [undefined, false];
    subscriber?.disconnect();
    if (isWhole) this.listener.onFeed(false);
  }

  /** A link can die without closing, so a whole feed is pinged. A broken one is set up again. */
  private async check(): Promise<void> {
    if (this.checking) return;
    this.checking = true;
    await (
      this.subscriber ? Promise.all([this.subscriber.ping(), this.redis.ping()]) : this.subscribe()
    ).catch(() => this.break());
    this.checking = false;
  }

  private async subscribe(): Promise<void> {
    const subscriber = (this.subscriber = this.redis.duplicate({ retryStrategy: () => null }));
    subscriber
      .on('error', () => undefined)
      .on('close', () => this.subscriber === subscriber && this.break());
    subscriber.on('messageBuffer', (_channel, keys: unknown) => {
      // No list of keys means that a whole database was flushed.
      if (Array.isArray(keys)) for (const key of keys) this.listener.onChange(key as Buffer);
      else this.listener.onFeed(this.isWhole);
    });
    await subscriber.connect();
    const id = await subscriber.client('ID');
    await subscriber.subscribe(CHANNEL);
    await this.redis.call('CLIENT', 'TRACKING', 'ON', 'REDIRECT', id, 'NOLOOP');
    if (this.subscriber === subscriber) this.listener.onFeed((this.isWhole = true));
  }
}
