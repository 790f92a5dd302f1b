import type { Done } from '../../../common/done.js';
import { InputError, messageOf } from '../../../common/errors.js';
import { Redialer } from '../../../common/redialer.js';
import type { ChangeListener } from '../store.js';
import { countSwaps, RedisFeed, startTracking } from './feed.js';
import { Fence } from './fence.js';
import { type Primary, RedisLink, RefusedError } from './link.js';
import type { Reply, Word } from './resp.js';
import type { Endpoint } from './url.js';

/** One Redis, or a Cluster of them. */
export interface Servers {
  /** On the server that has the key. */
  send(key: Buffer, words: readonly Word[], done: Done<Reply>): void;
  callAll(...words: Word[]): Promise<void>;
  checkWatch(): Promise<void>;
  watch(listener: ChangeListener): void;
  catchUp(key: Buffer | undefined, done: () => void): void;
  /** For a gateway's own connections: the primary that has a Cluster's slot, or else every primary. */
  locate(slot?: number): Promise<Primary[]>;
  takeOver(onWarning: (message: string) => void, siblings?: readonly string[]): Promise<void>;
  close(): void;
}

/** One primary, wherever its address or its Sentinels now lead, with a fence and a feed. */
export class RedisNode implements Servers {
  private readonly fence: Fence;
  private readonly links = new Redialer(() => this.dial());
  private feed?: RedisFeed;

  constructor(private readonly endpoint: Endpoint) {
    this.fence = new Fence(endpoint.backend);
  }

  link(): Promise<RedisLink> {
    return this.links.current();
  }

  /** @param isAsking A Cluster has named this node for a slot that is on its way here. */
  send(_key: Buffer, words: readonly Word[], done: Done<Reply>, isAsking = false): void {
    this.links.use((link) => {
      if (link instanceof Error) return done(link);
      if (isAsking) link.send(['ASKING'], () => undefined);
      link.send(words, done);
    });
  }

  async callAll(...words: Word[]): Promise<void> {
    await (await this.link()).call(...words);
  }

  async locate(): Promise<Primary[]> {
    return [(await this.link()).primary];
  }

  async checkWatch(): Promise<void> {
    const link = await RedisLink.open(this.endpoint);
    await startTracking(link, () => undefined).finally(() => link.close());
  }

  watch(listener: ChangeListener): void {
    this.feed?.close();
    this.feed = new RedisFeed(() => this.link(), listener);
  }

  catchUp(_key: Buffer | undefined, done: () => void): void {
    if (this.feed) this.feed.catchUp(done);
    else done();
  }

  async takeOver(
    onWarning: (message: string) => void,
    siblings?: readonly string[],
  ): Promise<void> {
    const link = await this.link();
    await this.fence.takeOver(link, onWarning, siblings);
    if ((await countSwaps(link)) === undefined)
      onWarning('the switch will not hear of a SWAPDB, unless Redis allows INFO');
    await link.call('EVAL', 'return 0', 0).catch((error: unknown) => {
      if (!(error instanceof RefusedError)) throw error;
      onWarning(`incr, append, cas and touch need the right +eval (${messageOf(error)})`);
    });
  }

  close(): void {
    this.feed?.close();
    this.links.close();
  }

  private async dial(): Promise<RedisLink> {
    const link = await RedisLink.open(this.endpoint);
    try {
      if (link.mode === 'sentinel')
        throw new InputError('that is a Sentinel; use redis+sentinel://HOST:PORT/NAME');
      if (!this.endpoint.writesNothing) await this.fence.admit(link);
      return link;
    } catch (error) {
      link.close();
      throw error;
    }
  }
}
