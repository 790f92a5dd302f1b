import { grown } from '../../common/arrays.js';
import { KeyHeap } from './key-heap.js';

const NONE = 0;
const MIN_HEIGHTS = 64;

/**
 * Keys by their last use, such that an LRU cache of n slots holds the top n. A removed key leaves a
 * hole, since a cache that held it now has a free slot and takes no older key back.
 */
export class RecencyStack {
  /** Each entry has a height, from 1, and later ones are higher in the stack. */
  private heightOfKey = new Int32Array(0);
  private keyCount = 0;
  private lastHeight = 0;
  private entries = 0;
  /** A Fenwick tree that counts the heights in use. */
  private tree = new Int32Array(1);
  private inUse = new Uint8Array(1);
  /** The holes' heights, highest first. */
  private holes = new KeyHeap(Infinity);

  reserve(keyCount: number): void {
    this.heightOfKey = grown(this.heightOfKey, keyCount);
    this.keyCount = keyCount;
  }

  /** Moves the key to the top. Returns the depth that it had, from 1, or 0 if it was not there. */
  use(key: number): number {
    if (this.lastHeight === this.tree.length - 1) this.renumber();
    const height = this.heightOfKey[key];
    const depth = height === NONE ? 0 : this.entries - this.countBelow(height);
    const hole = this.holes.length > 0 ? this.holes.lowest() : NONE;
    // The entries above move down only as far as the first hole.
    if (hole > height) {
      this.holes.delete(hole);
      this.count(hole, -1);
      this.remove(key);
    } else if (height !== NONE) {
      this.count(height, -1);
    }
    this.heightOfKey[key] = ++this.lastHeight;
    this.count(this.lastHeight, 1);
    return depth;
  }

  remove(key: number): void {
    const height = this.heightOfKey[key];
    if (height === NONE) return;
    this.heightOfKey[key] = NONE;
    this.addHole(height);
  }

  private addHole(height: number): void {
    this.holes.reserve(this.tree.length);
    this.holes.set(height, -height);
  }

  private count(height: number, change: number): void {
    const tree = this.tree;
    this.inUse[height] += change;
    this.entries += change;
    for (let at = height; at < tree.length; at += at & -at) tree[at] += change;
  }

  private countBelow(height: number): number {
    let count = 0;
    for (let at = height - 1; at > 0; at &= at - 1) count += this.tree[at];
    return count;
  }

  /** Closes the gaps between heights, so that memory follows the keys and not the requests. */
  private renumber(): void {
    const { heightOfKey, entries, holes, inUse, tree: renumbered } = this;
    for (let height = 1; height < renumbered.length; height++)
      renumbered[height] = renumbered[height - 1] + inUse[height];
    for (let key = 0; key < this.keyCount; key++) heightOfKey[key] = renumbered[heightOfKey[key]];
    this.tree = new Int32Array(entries + Math.max(MIN_HEIGHTS, this.keyCount));
    this.inUse = new Uint8Array(this.tree.length).fill(1, 1, entries + 1);
    for (let at = 1; at < this.tree.length; at++)
      this.tree[at] = Math.max(0, Math.min(at, entries) - (at & (at - 1)));
    this.lastHeight = entries;
    this.holes = new KeyHeap(Infinity);
    while (holes.length > 0) {
      this.addHole(renumbered[holes.lowest()]);
      holes.delete(holes.lowest());
    }
  }
}
