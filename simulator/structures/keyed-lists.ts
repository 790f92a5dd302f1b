import { grown, powerOfTwoAtLeast } from '../../common/arrays.js';
import { prefetch } from '../../common/prefetch.js';
import { PREFETCHED } from '../policy.js';

export const ABSENT = 0;

/** A node is the index of its first cell. Its four cells share a cache line. */
const OLDER = 0;
const NEWER = 1;
const KEY = 2;
const TAG = 3;
const CELLS = 4;
/** The first nodes close each list's ring, and hold its length in place of a key. */
const LENGTH = KEY;
/** A tag is the node that closes the ring, with the mark above it. */
const MARK_SHIFT = 8;
const RING_MASK = (1 << MARK_SHIFT) - 1;
const NO_KEY = -1;
/** Untouched pages cost nothing, so a large trace gets room at once for many times its first keys. */
const HEADROOM = 32;
const MAX_FIRST_KEYS = 2 ** 22;

/**
 * Doubly linked lists, oldest to newest, over one pool of nodes. A key is in at most one.
 * Every node weighs 1; see WeightedLists for bytes.
 */
export class KeyedLists {
  /** Where each key was last put. Clearing it when the key leaves would be one more wait for memory. */
  private nodeOfKey = new Int32Array(0);
  private keyCount = 0;
  private cells = new Int32Array(1024);
  private readonly nodes = new Int32Array(PREFETCHED);
  private firstFree = ABSENT;
  private firstUnused: number;

  constructor(lists = 1) {
    this.firstUnused = lists * CELLS;
    for (let ring = 0; ring < this.firstUnused; ring += CELLS)
      this.cells[ring + OLDER] = this.cells[ring + NEWER] = ring;
  }

  reserve(keyCount: number): void {
    if (this.keyCount === 0)
      this.nodeOfKey = new Int32Array(
        powerOfTwoAtLeast(Math.min(HEADROOM * keyCount, MAX_FIRST_KEYS)),
      );
    // A fresh page that is read before it is written faults twice.
    this.nodeOfKey = grown(this.nodeOfKey, powerOfTwoAtLeast(keyCount)).fill(
      ABSENT,
      this.keyCount,
      keyCount,
    );
    this.keyCount = keyCount;
  }

  /** The key's node, or ABSENT. */
  find(key: number): number {
    const node = this.nodeOfKey[key];
    return this.cells[node + KEY] === key ? node : ABSENT;
  }

  prefetch(requests: Int32Array, from: number, to: number): void {
    const { nodeOfKey, nodes } = this;
    const mask = nodeOfKey.length - 1;
    prefetch(nodeOfKey, mask, requests, from, to);
    for (let at = from; at < to; at++) nodes[at - from] = nodeOfKey[requests[at] & mask];
    prefetch(this.cells, -1, nodes, 0, to - from);
  }

  keyOf(node: number): number {
    return this.cells[node + KEY];
  }

  listOf(node: number): number {
    return (this.cells[node + TAG] & RING_MASK) >> 2;
  }

  /** A count for the policy to use, zero in a new node. */
  markOf(node: number): number {
    return this.cells[node + TAG] >> MARK_SHIFT;
  }

  setMark(node: number, mark: number): void {
    const cells = this.cells;
    cells[node + TAG] = (cells[node + TAG] & RING_MASK) | (mark << MARK_SHIFT);
  }

  length(list = 0): number {
    return this.cells[list * CELLS + LENGTH];
  }

  weight(list = 0): number {
    return this.length(list);
  }

  weightOf(node: number): number {
    return node === ABSENT ? 0 : 1;
  }

  oldest(list = 0): number {
    return this.cells[list * CELLS + NEWER];
  }

  /** After the newest of list 0 comes ABSENT. */
  newerThan(node: number): number {
    return this.cells[node + NEWER];
  }

  push(key: number, list?: number, weight?: number): void;
  push(key: number, list = 0): void {
    const node = this.firstFree || this.unusedNode();
    const cells = this.cells;
    const ring = list * CELLS;
    this.firstFree = cells[node + NEWER];
    cells[node + KEY] = key;
    cells[node + TAG] = ring;
    cells[ring + LENGTH]++;
    this.nodeOfKey[key] = node;
    link(cells, node, ring);
  }

  /** Pushes onto list 0, whose oldest keys make way so that it weighs at most `limit`. */
  pushWithin(limit: number, key: number, weight: number): void {
    const { cells, nodeOfKey } = this;
    if (cells[LENGTH] < limit) return this.push(key, 0, weight);
    const node = cells[NEWER];
    nodeOfKey[key] = node;
    cells[node + KEY] = key;
    this.renew(node);
  }

  /** Makes a node of list 0 its newest. */
  renew(node: number): void {
    const cells = this.cells;
    unlink(cells, node);
    link(cells, node, 0);
  }

  moveToNewest(node: number, list: number): void {
    const cells = this.cells;
    const ring = list * CELLS;
    const tag = cells[node + TAG];
    cells[(tag & RING_MASK) + LENGTH]--;
    cells[ring + LENGTH]++;
    cells[node + TAG] = (tag & ~RING_MASK) | ring;
    unlink(cells, node);
    link(cells, node, ring);
  }

  delete(node: number): void {
    const cells = this.cells;
    unlink(cells, node);
    cells[(cells[node + TAG] & RING_MASK) + LENGTH]--;
    cells[node + KEY] = NO_KEY;
    cells[node + NEWER] = this.firstFree;
    this.firstFree = node;
  }

  private unusedNode(): number {
    this.firstUnused += CELLS;
    this.cells = grown(this.cells, this.firstUnused);
    return this.firstUnused - CELLS;
  }
}

const link = (cells: Int32Array, node: number, ring: number): void => {
  const newest = cells[ring + OLDER];
  cells[node + OLDER] = newest;
  cells[node + NEWER] = ring;
  cells[newest + NEWER] = cells[ring + OLDER] = node;
};

const unlink = (cells: Int32Array, node: number): void => {
  const older = cells[node + OLDER];
  const newer = cells[node + NEWER];
  cells[older + NEWER] = newer;
  cells[newer + OLDER] = older;
};

/** Lists whose nodes each have a weight in bytes. */
export class WeightedLists extends KeyedLists {
  private weights = new Uint32Array(1024);
  private readonly totals: Float64Array;

  constructor(lists = 1) {
    super(lists);
    this.totals = new Float64Array(lists);
  }

  override weight(list = 0): number {
    return this.totals[list];
  }

  override weightOf(node: number): number {
    return this.weights[node / CELLS];
  }

  override push(key: number, list = 0, weight = 1): void {
    super.push(key, list);
    const index = this.find(key) / CELLS;
    this.weights = grown(this.weights, index + 1);
    this.weights[index] = weight;
    this.totals[list] += weight;
  }

  override pushWithin(limit: number, key: number, weight: number): void {
    while (this.weight() + weight > limit) this.delete(this.oldest());
    this.push(key, 0, weight);
  }

  override moveToNewest(node: number, list: number): void {
    this.totals[this.listOf(node)] -= this.weightOf(node);
    this.totals[list] += this.weightOf(node);
    super.moveToNewest(node, list);
  }

  override delete(node: number): void {
    this.totals[this.listOf(node)] -= this.weightOf(node);
    super.delete(node);
  }
}
