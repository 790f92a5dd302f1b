import { grown } from '../../common/arrays.js';
import { KeyHeap } from './key-heap.js';

const NONE = 0;
const MIN_STAMPS = 64;

/**
 * Keys by their last use, such that an LRU cache of n slots holds the top n. A removed key leaves a
 * hole, since a cache that held it now has a free slot and takes no older key back.
 */
export class RecencyStack {
  /** Each entry has a stamp, from 1, and later ones are higher in the stack. */
  private stampOfKey = new Int32Array(0);
  private keyCount = 0;
  private lastStamp = 0;
  private entries = 0;
  /** A Fenwick tree that counts the stamps in use. */
  private tree = new Int32Array(1);
  private inUse = new Uint8Array(1);
  /** The holes' stamps, highest first. */
  private holes = new KeyHeap(Infinity);

  reserve(keyCount: number): void {
    this.stampOfKey = grown(this.stampOfKey, keyCount);
    this.keyCount = keyCount;
  }

  /** Moves the key to the top. Returns the depth that it had, from 1, or 0 if it was not there. */
  use(key: number): number {
    if (this.lastStamp === this.tree.length - 1) this.renumber();
    const stamp = this.stampOfKey[key];
    const depth = stamp === NONE ? 0 : this.entries - this.countBelow(stamp);
    const hole = this.holes.length > 0 ? this.holes.lowest() : NONE;
    // The entries above move down only as far as the first hole.
    if (hole > stamp) {
      this.holes.delete(hole);
      this.count(hole, -1);
      this.remove(key);
    } else if (stamp !== NONE) {
      this.count(stamp, -1);
    }
    this.stampOfKey[key] = ++this.lastStamp;
    this.count(this.lastStamp, 1);
    return depth;
  }

  remove(key: number): void {
    const stamp = this.stampOfKey[key];
    if (stamp === NONE) return;
    this.stampOfKey[key] = NONE;
    this.addHole(stamp);
  }

  private addHole(stamp: number): void {
    this.holes.reserve(this.tree.length);
    this.holes.set(stamp, -stamp);
  }

  private count(stamp: number, change: number): void {
    const tree = this.tree;
    this.inUse[stamp] += change;
    this.entries += change;
    for (let at = stamp; at < tree.length; at += at & -at) tree[at] += change;
  }

  private countBelow(stamp: number): number {
    let count = 0;
    for (let at = stamp - 1; at > 0; at &= at - 1) count += this.tree[at];
    return count;
  }

  /** Closes the gaps between stamps, so that memory follows the keys and not the requests. */
  private renumber(): void {
    const { stampOfKey, entries, holes, inUse, tree: renumbered } = this;
    for (let stamp = 1; stamp < renumbered.length; stamp++)
      renumbered[stamp] = renumbered[stamp - 1] + inUse[stamp];
    for (let key = 0; key < this.keyCount; key++) stampOfKey[key] = renumbered[stampOfKey[key]];
    this.tree = new Int32Array(entries + Math.max(MIN_STAMPS, this.keyCount));
    this.inUse = new Uint8Array(this.tree.length).fill(1, 1, entries + 1);
    for (let at = 1; at < this.tree.length; at++)
      this.tree[at] = Math.max(0, Math.min(at, entries) - (at & (at - 1)));
    this.lastStamp = entries;
    this.holes = new KeyHeap(Infinity);
    while (holes.length > 0) {
      this.addHole(renumbered[holes.lowest()]);
      holes.delete(holes.lowest());
    }
  }
}
