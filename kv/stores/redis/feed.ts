import { InputError, messageOf } from '../../../common/errors.js';
import { type ChangeListener, NoFeedError } from '../store.js';
import { type RedisLink, RefusedError } from './link.js';
import { type Reply, textOf } from './resp.js';

const CHECK_MS = 250;
/** A right that is missing does not come back by itself. */
const REFUSED_CHECK_MS = 5000;

interface Tracking {
  link: RedisLink;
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

function needing(what: string, step: Promise<unknown>): Promise<unknown> {
  return step.catch((error: unknown) => {
    if (!(error instanceof RefusedError)) throw error;
    throw new NoFeedError(`Redis tells of no changes without ${what} (${error.message})`);
  });
}

/**
 * Has the server tell of changes to the keys that the link reads, on that same link. Redis Cloud
 * has no other way. No list of keys means that a whole database was flushed.
 */
export async function startTracking(link: RedisLink, onNews: (keys: Reply) => void): Promise<void> {
  await needing(
    'RESP3',
    link.listen(([kind, keys]) => textOf(kind) === 'invalidate' && onNews(keys)),
  );
  await needing('the right +ping', link.call('PING'));
  // Not with NOLOOP, which would also hide the keys that Redis evicts during our own commands.
  await needing('the right +client|tracking', link.call('CLIENT', 'TRACKING', 'ON'));
}

/** Redis's client tracking: it names each key that we have read, when it changes, expires or is evicted. */
export class RedisFeed {
  private tracking?: Tracking;
  private isWhole = false;
  private cause?: string;
  private isClosed = false;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly mainLink: () => Promise<RedisLink>,
    private readonly listener: ChangeListener,
  ) {
    void this.check();
  }

  /** Redis answers behind all that it has had to say. */
  catchUp(done: () => void): void {
    const { tracking } = this;
    if (!tracking || !this.isWhole) return done();
    tracking.link.send(['PING'], () => {
      // A link fails its requests before it says that it has closed.
      if (!tracking.link.isOpen) this.lose(tracking);
      done();
    });
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.break();
  }

  private lose(tracking: Tracking): void {
    if (this.tracking === tracking) this.break();
  }

  private break(cause?: string): void {
    const { isWhole } = this;
    [this.tracking, this.isWhole] = [undefined, false];
    if (isWhole || (cause && !this.cause)) this.listener.onFeed(false, cause);
    this.cause = cause;
  }

  /** A link can die without closing, so it is kept talking. A broken feed is set up again. */
  private async check(): Promise<void> {
    let waitMs = CHECK_MS;
    await (this.tracking ? this.poll(this.tracking) : this.subscribe()).catch((error: unknown) => {
      if (error instanceof InputError) waitMs = REFUSED_CHECK_MS;
      this.break(this.isClosed ? undefined : messageOf(error));
    });
    if (!this.isClosed) this.timer = setTimeout(() => void this.check(), waitMs);
  }

  private async poll(tracking: Tracking): Promise<void> {
    const { link } = tracking;
    const [swaps] = await Promise.all([countSwaps(link), link.checkRole(), link.call('PING')]);
    if (swaps !== tracking.swaps) this.listener.onFeed(this.isWhole);
    tracking.swaps = swaps;
  }

  private async subscribe(): Promise<void> {
    const link = await this.mainLink();
    if (this.isClosed) return;
    const tracking: Tracking = (this.tracking = { link });
    link.onClose = () => this.lose(tracking);
    await startTracking(link, (keys) => {
      if (this.tracking !== tracking) return;
      if (Array.isArray(keys)) for (const key of keys) this.listener.onChange(key as Buffer);
      else this.listener.onFeed(this.isWhole);
    });
    tracking.swaps = await countSwaps(link);
    if (this.tracking !== tracking) return;
    this.cause = undefined;
    this.listener.onFeed((this.isWhole = true));
  }
}
