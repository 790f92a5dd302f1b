const SLOTS = 2 ** 10;

/**
 * Things by consecutive ids, most of which live briefly. A Map would do, but its discarded tables keep
 * their entries alive through each young collection, which cost the gateway a tenth of its time.
 */
export class IdTable<T extends { id: number }> {
  size = 0;
  private readonly recent = Array.from({ length: SLOTS }, (): T | undefined => undefined);
  private readonly older = new Map<number, T>();

  get(id: number): T | undefined {
    const thing = this.recent[id & (SLOTS - 1)];
    return thing?.id === id ? thing : this.older.get(id);
  }

  add(thing: T): void {
    const displaced = this.recent[thing.id & (SLOTS - 1)];
    if (displaced) this.older.set(displaced.id, displaced);
    this.recent[thing.id & (SLOTS - 1)] = thing;
    this.size++;
  }

  delete(thing: T): void {
    const slot = thing.id & (SLOTS - 1);
    if (this.recent[slot] === thing) this.recent[slot] = undefined;
    else if (this.older.get(thing.id) !== thing || !this.older.delete(thing.id)) return;
    this.size--;
  }

  /** A copy, with the oldest first. */
  all(): T[] {
    const things = [...this.older.values(), ...this.recent.filter((thing) => thing !== undefined)];
    return things.sort((one, other) => (one.id - other.id) | 0);
  }
}
