import { expiryIn, hasExpired } from '../wire/item.js';
import { KeyQueue } from '../../common/key-queue.js';
import { MEMBERSHIP_KEY } from './membership.js';
import type { Decide, Store } from '../stores/store.js';

function ifLive(stored: Buffer | undefined): Buffer | undefined {
  return stored && !hasExpired({ expiresAt: expiryIn(stored) }) ? stored : undefined;
}

/** A store as a backend sees it: items with their headers, where an expired one is absent. */
export class LiveItems {
  /** Every write must run in its key's turn. */
  readonly turns = new KeyQueue();

  constructor(private readonly store: Store) {}

  async read(key: Buffer): Promise<Buffer | undefined> {
    return ifLive(await (this.store.getItem?.(key) ?? this.store.get(key)));
  }

  async write(key: Buffer, change: ReturnType<Decide>): Promise<void> {
    if (change === undefined) return;
    if (change && ifLive(change)) await this.store.set(key, change, expiryIn(change) || undefined);
    else await this.store.delete(key);
  }

  async update(key: Buffer, decide: Decide): Promise<void> {
    if (this.store.update) return this.store.update(key, (stored) => decide(ifLive(stored)));
    await this.write(key, decide(await this.read(key)));
  }

  async clear(): Promise<void> {
    const { store } = this;
    if (!store.clear) throw new Error('this kind of store cannot be emptied');
    const mark = await store.get(MEMBERSHIP_KEY);
    await store.clear();
    if (mark) await store.set(MEMBERSHIP_KEY, mark);
  }
}
