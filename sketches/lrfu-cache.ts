import { type LrfuOptions, LrfuSlots } from './lrfu-slots.js';

/** A cache that weighs recency and frequency together, in constant amortised time. Keys compare as a Map's do. */
export class LrfuCache<K, V> {
  private readonly slots: LrfuSlots;
  private readonly slotOfKey = new Map<K, number>();
  private readonly entries: ({ key: K; value: V } | undefined)[] = [];

  constructor(capacity: number, options?: LrfuOptions) {
    this.slots = new LrfuSlots(capacity, options);
  }

  get size(): number {
    return this.slotOfKey.size;
  }

  /** Does not count as a use. */
  has(key: K): boolean {
    return this.slotOfKey.has(key);
  }

  get(key: K): V | undefined {
    this.slots.tick();
    const slot = this.slotOfKey.get(key);
    if (slot === undefined) return undefined;
    this.slots.visit(slot);
    return this.entries[slot]?.value;
  }

  /** On a key that is present, it counts as a use, as `get` does. */
  set(key: K, value: V): this {
    let slot = this.slotOfKey.get(key);
    if (slot === undefined) {
      slot = this.slots.take();
      const evicted = this.entries[slot];
      if (evicted) this.slotOfKey.delete(evicted.key);
      this.slotOfKey.set(key, slot);
    } else {
      this.slots.tick();
      this.slots.visit(slot);
    }
    this.entries[slot] = { key, value };
    return this;
  }

  delete(key: K): boolean {
    const slot = this.slotOfKey.get(key);
    if (slot === undefined) return false;
    this.entries[slot] = undefined;
    this.slots.vacate(slot);
    return this.slotOfKey.delete(key);
  }
}
