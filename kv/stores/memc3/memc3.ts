import { randomInt } from 'node:crypto';
import { bytesOf } from '../../../common/bytes.js';
import { checkInteger, checkNumber } from '../../../common/numbers.js';
import { checkEveryOption } from '../../../common/arguments.js';
import { MAX_HEAD_BYTES } from '../../wire/item.js';
import { checkSizes } from '../store.js';
import { NO_SLOT } from '../cuckoo-index.js';
import { ExpirySweep } from './expiry-sweep.js';
import { BLOCK_WORDS, MemC3Reader, tableMemory, wordsOf } from './reader.js';

export const MEMORY_RANGE = { min: 2 ** 18, max: 2 ** 32 };

const EXPIRY_RANGE = { min: 0, max: Infinity };
/** Freeing a few slots at once spares the next writes a vain search of a full index. */
const SLOTS_FREED = 8;

interface MemC3Options {
  /** A full table makes room by CLOCK. */
  evict?: boolean;
  /** Reads an expiry, in Unix seconds or 0, from a value's head. Expired items go first. */
  expiryIn?: (bytes: Buffer, start: number, end: number) => number;
}

/**
 * MemC3's writer (Fan, Andersen and Kaminsky). There must be only one. Items lie in chains of equal
 * blocks, not in slabs, so memory that one size of item frees can serve any other.
 */
export class MemC3 extends MemC3Reader {
  size = 0;
  private readonly evicts: boolean;
  private readonly expiryIn: MemC3Options['expiryIn'];
  private readonly sweep: ExpirySweep;
  private freeBlocks: number;
  private firstFree = 0;
  private firstUnused = 1;
  private hand = 0;

  /** @param bytes The index and the items together. */
  constructor(bytes: number, options: MemC3Options = {}) {
    super(tableMemory(checkInteger(bytes, 'the memory limit', MEMORY_RANGE)));
    checkEveryOption(options, { evict: 'boolean', expiryIn: 'function' });
    const { evict = false, expiryIn } = options;
    this.seed[0] = randomInt(2 ** 31);
    this.evicts = evict;
    this.expiryIn = expiryIn;
    this.sweep = new ExpirySweep(this.recent.length, (slot) => this.expiryAt(slot));
    this.freeBlocks = this.blocks.length / BLOCK_WORDS - 1;
  }

  /** The share of the index's slots in use. */
  get load(): number {
    return this.size / this.recent.length;
  }

  /** Returns false, and changes nothing, if there is no room and eviction is off. */
  set(givenKey: string | Uint8Array, givenValue: string | Uint8Array): boolean {
    const key = bytesOf(givenKey, 'a key');
    const value = bytesOf(givenValue, 'a value');
    checkSizes(key, value);
    // Before anything is evicted, since the caller's function may throw.
    const expiresAt = this.expiryOf(value);
    const { index } = this;
    const hash = this.hashOf(key);
    let slot = this.find(key, hash);
    const isNew = slot === NO_SLOT;
    const words = wordsOf(key.length, value.length);
    const held = isNew ? 0 : blocksFor(wordsOf(key.length, this.words[0] >>> 8));
    // Or everything would be evicted in vain.
    if (blocksFor(words) >= this.blocks.length / BLOCK_WORDS) return false;
    while (this.freeBlocks + held < blocksFor(words)) if (!this.freeOne(slot)) return false;
    if (isNew) slot = this.makeRoom(hash);
    if (slot === NO_SLOT) return false;

    this.words[0] = key.length | (value.length << 8);
    this.item.set(key, 4);
    this.item.set(value, 4 + key.length);
    this.sweep.note(expiresAt);
    const tag = index.tagOf(hash);
    // Even a new item's blocks are written inside: a reader may hold a stale reference to them.
    this.writing(slot, tag, () => {
      if (isNew) this.size++;
      else this.release(index.references[slot]);
      index.put(slot, tag, this.store(words));
    });
    this.recent[slot] = 1;
    return true;
  }

  delete(given: string | Uint8Array): boolean {
    const key = bytesOf(given, 'a key');
    const slot = this.find(key, this.hashOf(key));
    if (slot !== NO_SLOT) this.remove(slot);
    return slot !== NO_SLOT;
  }

  private writing(slot: number, tag: number, change: () => void): void {
    const stripe = this.stripeOf(slot >> 2, tag);
    Atomics.add(this.versions, stripe, 1);
    change();
    Atomics.add(this.versions, stripe, 1);
  }

  private makeRoom(hash: number): number {
    const { index, recent } = this;
    const slot = index.makeRoom(hash, (from, to) => {
      this.writing(from, index.tags[from], () => index.move(from, to));
      recent[to] = recent[from];
      this.sweep.onMove(to);
    });
    if (slot !== NO_SLOT) return slot;
    // Tiny items fill the index before the blocks.
    let freed = 0;
    while (freed < SLOTS_FREED && this.freeOne(NO_SLOT)) freed++;
    return freed > 0 ? this.makeRoom(hash) : NO_SLOT;
  }

  private expiryOf(value: Uint8Array): number {
    if (!this.expiryIn) return 0;
    const bytes = Buffer.isBuffer(value) ? value : Buffer.from(value);
    const expiresAt = this.expiryIn(bytes, 0, bytes.length);
    return checkNumber(expiresAt, 'what expiryIn returns', EXPIRY_RANGE);
  }

  private expiryAt(slot: number): number {
    if (!this.expiryIn || this.index.tags[slot] === 0) return 0;
    const start = 4 + this.gather(this.index.references[slot], wordsOf(255, MAX_HEAD_BYTES));
    return this.expiryIn(this.item, start, start + (this.words[0] >>> 8));
  }

  /** Returns false if no item may go. */
  private freeOne(spared: number): boolean {
    const expired = this.sweep.next(spared);
    if (expired !== NO_SLOT) this.remove(expired);
    else if (this.evicts && this.size > Number(spared !== NO_SLOT)) this.evictNext(spared);
    else return false;
    return true;
  }

  private evictNext(spared: number): void {
    const { recent } = this;
    for (;;) {
      const slot = (this.hand = (this.hand + 1) % recent.length);
      if (this.index.tags[slot] === 0 || slot === spared) continue;
      if (recent[slot] === 0) return this.remove(slot);
      recent[slot] = 0;
    }
  }

  private remove(slot: number): void {
    const { index } = this;
    this.writing(slot, index.tags[slot], () => {
      this.release(index.references[slot]);
      index.put(slot, 0, 0);
    });
    this.size--;
  }

  private release(block: number): void {
    while (block !== 0) {
      const next = Atomics.exchange(this.blocks, BLOCK_WORDS * block, this.firstFree);
      this.firstFree = block;
      this.freeBlocks++;
      block = next;
    }
  }

  /** Copies `words` into a new chain, last block first. Returns the first. */
  private store(count: number): number {
    const { blocks, words } = this;
    let next = 0;
    for (
      let first = (blocksFor(count) - 1) * (BLOCK_WORDS - 1);
      first >= 0;
      first -= BLOCK_WORDS - 1
    ) {
      const block = this.firstFree || this.firstUnused++;
      this.firstFree = Atomics.exchange(blocks, BLOCK_WORDS * block, next);
      this.freeBlocks--;
      for (let word = 1; word < BLOCK_WORDS; word++)
        Atomics.store(blocks, BLOCK_WORDS * block + word, words[first + word - 1]);
      next = block;
    }
    return next;
  }
}

function blocksFor(words: number): number {
  return Math.ceil(words / (BLOCK_WORDS - 1));
}
