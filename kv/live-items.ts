import { expiryIn, hasExpired } from './item.js';
import { KeyQueue } from './key-queue.js';
import type { Decide, Store } from './store.js';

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

  /** null deletes. */
  async write(key: Buffer, stored: Buffer | null): Promise<void> {
    if (stored && ifLive(stored)) await this.store.set(key, stored, expiryIn(stored) || undefined);
    else await this.store.delete(key);
  }

  async update(key: Buffer, decide: Decide): Promise<void> {
    if (this.store.update) return this.store.update(key, (stored) => decide(ifLive(stored)));
    const change = decide(await this.read(key));
    if (change !== undefined) await this.write(key, change);
  }
}
