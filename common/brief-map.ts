/** Deletions between two renewals, at the least. */
const LIFE = 256;

/**
 * A Map whose entries live briefly. Once V8 has moved a Map to its old space, the tables that it
 * discards keep their entries alive through each young collection. So this one is often made anew.
 */
export class BriefMap<Key, Value> {
  private map = new Map<Key, Value>();
  private deletions = 0;

  get size(): number {
    return this.map.size;
  }

  get(key: Key): Value | undefined {
    return this.map.get(key);
  }

  set(key: Key, value: Value): void {
    this.map.set(key, value);
  }

  delete(key: Key): void {
    if (!this.map.delete(key) || ++this.deletions < LIFE + 4 * this.map.size) return;
    this.map = new Map(this.map);
    this.deletions = 0;
  }

  clear(): void {
    this.map = new Map();
  }

  /** A copy, the oldest first. */
  values(): Value[] {
    return [...this.map.values()];
  }
}
