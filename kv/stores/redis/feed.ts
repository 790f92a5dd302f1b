import { InputError, messageOf } from '../../../common/errors.js';
import type { ChangeListener } from '../store.js';
import { RedisLink, RefusedError } from './link.js';
import { type Reply, textOf, type Word } from './resp.js';
import type { Endpoint } from './url.js';

const CHANNEL = '__redis__:invalidate';
const CHECK_MS = 250;
/** A right that is missing does not come back by itself. */
const REFUSED_CHECK_MS = 5000;

interface Tracking {
  main: RedisLink;
  subscriber: RedisLink;
  swaps?: string;
}

/** Tracking reports neither SWAPDB nor a loss of rights, but Redis counts their commands. Undefined if we may not ask. */
export async function countSwaps(link: RedisLink): Promise<string | undefined> {
  try {
    const statistics = textOf(await link.call('INFO', 'commandstats'));
    return (
      statistics
        .match(/^cmdstat_(swapdb|acl|acl\|(setuser|load)):calls=\d+/gm)
        ?.sort()
        .join() ?? ''
    );
  } catch (error) {
    if (error instanceof RefusedError) return undefined;
    throw error;
  }
}

function needing(right: string, link: RedisLink, ...words: Word[]): Promise<Reply> {
  return link.call(...words).catch((error: unknown) => {
    if (!(error instanceof RefusedError && /NOPERM|unknown/i.test(error.message))) throw error;
    const needed = right === '+subscribe' && /channel/.test(error.message) ? `&${CHANNEL}` : right;
    throw new InputError(
      `nothing can be cached until the Redis user has the right ${needed} (${error.message})`,
    );
  });
}

/** Has the server tell `subscriber` of changes to the keys that `main` reads. */
export async function startTracking(main: RedisLink, subscriber: RedisLink): Promise<void> {
  const id = await needing('+client|id', subscriber, 'CLIENT', 'ID');
  await needing('+subscribe', subscriber, 'SUBSCRIBE', CHANNEL);
  await needing('+ping', subscriber, 'PING');
  // Not with NOLOOP, which would also hide the keys that Redis evicts during our own commands.
  await needing('+client|tracking', main, 'CLIENT', 'TRACKING', 'ON', 'REDIRECT', id as number);
}

/** Redis's client tracking: it names each key that we have read, when it changes, expires or is evicted. */
export class RedisFeed {
  private tracking?: Tracking;
  private isWhole = false;
  private cause?: string;
  private isClosed = false;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly mainLink: () => Promise<RedisLink>,
    private readonly listener: ChangeListener,
  ) {
    void this.check();
  }

  /** Redis answers on the subscriber's link behind all that it has had to say there. */
  catchUp(done: () => void): void {
    if (this.tracking && this.isWhole) this.tracking.subscriber.send(['PING'], () => done());
    else done();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.break();
  }

  private break(cause?: string): void {
    const { tracking, isWhole } = this;
    [this.tracking, this.isWhole] = [undefined, false];
    tracking?.subscriber.close();
    if (isWhole || (cause && !this.cause)) this.listener.onFeed(false, cause);
    this.cause = cause;
  }

  /** A link can die without closing, so both are kept talking. A broken feed is set up again. */
  private async check(): Promise<void> {
    let waitMs = CHECK_MS;
    await (this.tracking ? this.poll(this.tracking) : this.subscribe()).catch((error: unknown) => {
      if (error instanceof InputError) waitMs = REFUSED_CHECK_MS;
      this.break(this.isClosed ? undefined : messageOf(error));
    });
    if (!this.isClosed) this.timer = setTimeout(() => void this.check(), waitMs);
  }

  private async poll(tracking: Tracking): Promise<void> {
    const [swaps] = await Promise.all([
      countSwaps(tracking.main),
      tracking.main.checkRole(),
      tracking.subscriber.call('PING'),
    ]);
    if (swaps !== tracking.swaps) this.listener.onFeed(this.isWhole);
    tracking.swaps = swaps;
  }

  private async subscribe(): Promise<void> {
    const main = await this.mainLink();
    const subscriber = await RedisLink.open(this.endpoint);
    if (this.isClosed) {
      subscriber.close();
      return;
    }
    const tracking: Tracking = (this.tracking = { main, subscriber });
    // Tracking belongs to a connection, so it ends with either of the two.
    main.onClose = subscriber.onClose = () => this.tracking === tracking && this.break();
    subscriber.onMessage = (keys) => {
      // No list of keys means that a whole database was flushed.
      if (Array.isArray(keys)) for (const key of keys) this.listener.onChange(key as Buffer);
      else this.listener.onFeed(this.isWhole);
    };
    // Across a failover, one address can lead the two links to two servers.
    if (main.role !== subscriber.role) main.close();
    await startTracking(main, subscriber);
    tracking.swaps = await countSwaps(main);
    if (this.tracking !== tracking) return;
    this.cause = undefined;
    this.listener.onFeed((this.isWhole = true));
  }
}
