import { grown } from '../../common/arrays.js';

export const ABSENT = 0;

/** Doubly linked lists, oldest to newest, over one pool of nodes. A key is in at most one. */
export class KeyedLists {
  private nodeOfKey = new Int32Array(0);
  /** Node n, for each list n, closes that list's ring and holds no key. */
  private readonly older: Int32Array;
  private readonly newer: Int32Array;
  private readonly keys: Int32Array;
  private readonly owners: Uint8Array;
  private readonly lengths: Int32Array;
  /** A byte for the policy to use, zero in a new node. */
  readonly marks: Uint8Array;
  private firstFree = ABSENT;
  private firstUnused: number;

  constructor(capacity: number, lists = 1) {
    const nodes = capacity + lists;
    this.older = new Int32Array(nodes);
    this.newer = new Int32Array(nodes);
    this.keys = new Int32Array(nodes);
    this.owners = new Uint8Array(nodes);
    this.marks = new Uint8Array(nodes);
    this.lengths = new Int32Array(lists);
    this.firstUnused = lists;
    for (let list = 0; list < lists; list++) this.older[list] = this.newer[list] = list;
  }

  reserve(keyCount: number): void {
    this.nodeOfKey = grown(this.nodeOfKey, keyCount);
  }

  /** The key's node, or ABSENT. */
  find(key: number): number {
    return this.nodeOfKey[key];
  }

  keyOf(node: number): number {
    return this.keys[node];
  }

  listOf(node: number): number {
    return this.owners[node];
  }

  length(list = 0): number {
    return this.lengths[list];
  }

  oldest(list = 0): number {
    return this.newer[list];
  }

  /** After the newest comes the list's own number. */
  newerThan(node: number): number {
    return this.newer[node];
  }

  push(key: number, list = 0): void {
    let node = this.firstFree;
    if (node === ABSENT) node = this.firstUnused++;
    else this.firstFree = this.newer[node];
    this.keys[node] = key;
    this.marks[node] = 0;
    this.nodeOfKey[key] = node;
    this.link(node, list);
  }

  /** Evicts the oldest key of list 0 and pushes `key`, in one node. */
  replaceOldest(key: number): void {
    const node = this.newer[0];
    this.nodeOfKey[this.keys[node]] = ABSENT;
    this.nodeOfKey[key] = node;
    this.keys[node] = key;
    this.moveToNewest(node);
  }

  moveToNewest(node: number, list = 0): void {
    this.unlink(node);
    this.link(node, list);
  }

  delete(node: number): void {
    this.unlink(node);
    this.nodeOfKey[this.keys[node]] = ABSENT;
    this.newer[node] = this.firstFree;
    this.firstFree = node;
  }

  private link(node: number, list: number): void {
    const newest = this.older[list];
    this.older[node] = newest;
    this.newer[node] = list;
    this.newer[newest] = this.older[list] = node;
    this.owners[node] = list;
    this.lengths[list]++;
  }

  private unlink(node: number): void {
    const older = this.older[node];
    const newer = this.newer[node];
    this.newer[older] = newer;
    this.older[newer] = older;
    this.lengths[this.owners[node]]--;
  }
}

/** What the policies built on lists have in common. */
export abstract class ListPolicy {
  protected readonly lists: KeyedLists;

  constructor(
    protected readonly size: number,
    lists = 1,
    nodes = size,
  ) {
    this.lists = new KeyedLists(nodes, lists);
  }

  reserve(keyCount: number): void {
    this.lists.reserve(keyCount);
  }

  has(key: number): boolean {
    return this.lists.find(key) !== ABSENT;
  }

  remove(key: number): void {
    if (this.has(key)) this.lists.delete(this.lists.find(key));
  }
}
