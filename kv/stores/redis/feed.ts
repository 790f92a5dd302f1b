import type { ChangeListener } from '../store.js';
import { RedisLink, RefusedError } from './link.js';

const CHANNEL = '__redis__:invalidate';
const CHECK_MS = 250;

interface Tracking {
  main: RedisLink;
  subscriber: RedisLink;
  swaps?: string;
}

/** Tracking does not report SWAPDB, but Redis counts it. Undefined if we may not ask. */
export async function countSwaps(link: RedisLink): Promise<string | undefined> {
  try {
    const statistics = await link.run((redis) => redis.info('commandstats'));
    return /^cmdstat_swapdb:(.*)/m.exec(statistics)?.[1] ?? '';
  } catch (error) {
    if (error instanceof RefusedError) return undefined;
    throw error;
  }
}

/** Redis's client tracking: it names each key that we have read, when it changes, expires or is evicted. */
export class RedisFeed {
  private tracking?: Tracking;
  private isWhole = false;
  private checking = false;
  private isClosed = false;
  private readonly timer = setInterval(() => void this.check(), CHECK_MS);

  constructor(
    private readonly url: string,
    private readonly mainLink: () => Promise<RedisLink>,
    private readonly listener: ChangeListener,
  ) {
    void this.check();
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.timer);
    this.break();
  }

  private break(): void {
    const { tracking, isWhole } = this;
    [this.tracking, this.isWhole] = [undefined, false];
    tracking?.subscriber.close();
    if (isWhole) this.listener.onFeed(false);
  }

  /** A link can die without closing, so both are kept talking. A broken feed is set up again. */
  private async check(): Promise<void> {
    if (this.checking) return;
    this.checking = true;
    await (this.tracking ? this.poll(this.tracking) : this.subscribe()).catch(() => this.break());
    this.checking = false;
  }

  private async poll(tracking: Tracking): Promise<void> {
    const [swaps] = await Promise.all([
      countSwaps(tracking.main),
      tracking.subscriber.run((redis) => redis.ping()),
    ]);
    if (swaps !== tracking.swaps) this.listener.onFeed(this.isWhole);
    tracking.swaps = swaps;
  }

  private async subscribe(): Promise<void> {
    const main = await this.mainLink();
    const subscriber = await RedisLink.open(this.url);
    if (this.isClosed) {
      subscriber.close();
      return;
    }
    const tracking: Tracking = (this.tracking = { main, subscriber });
    // Tracking belongs to a connection, so it ends with either of the two.
    main.onClose = subscriber.onClose = () => this.tracking === tracking && this.break();
    subscriber.redis.on('messageBuffer', (_channel, keys: unknown) => {
      // No list of keys means that a whole database was flushed.
      if (Array.isArray(keys)) for (const key of keys) this.listener.onChange(key as Buffer);
      else this.listener.onFeed(this.isWhole);
    });
    const id = await subscriber.run((redis) => redis.client('ID'));
    await subscriber.run((redis) => redis.subscribe(CHANNEL));
    // Not with NOLOOP, which would also hide the keys that Redis evicts during our own commands.
    await main.run((redis) => redis.call('CLIENT', 'TRACKING', 'ON', 'REDIRECT', id));
    tracking.swaps = await countSwaps(main);
    if (this.tracking === tracking) this.listener.onFeed((this.isWhole = true));
  }
}
