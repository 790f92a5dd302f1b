const SLOTS = 2 ** 11;

const slotOf = (id: number): number => id & (SLOTS - 1);

/**
 * Things by consecutive ids, most of which live briefly. A Map would do, but its discarded tables keep
 * their entries alive through each young collection, which cost the gateway a tenth of its time.
 */
export class IdTable<T extends { id: number }> {
  size = 0;
  private readonly recent = Array.from({ length: SLOTS }, (): T | undefined => undefined);
  private readonly older = new Map<number, T>();

  get(id: number): T | undefined {
    const thing = this.recent[slotOf(id)];
    return thing?.id === id ? thing : this.older.get(id);
  }

  add(thing: T): void {
    const displaced = this.recent[slotOf(thing.id)];
    if (displaced) this.older.set(displaced.id, displaced);
    this.recent[slotOf(thing.id)] = thing;
    this.size++;
  }

  delete(thing: T): void {
    const slot = slotOf(thing.id);
    if (this.recent[slot] === thing) this.recent[slot] = undefined;
    else if (this.older.get(thing.id) !== thing || !this.older.delete(thing.id)) return;
    this.size--;
  }

  /** A copy. */
  all(): T[] {
    return [...this.older.values(), ...this.recent.filter((thing) => thing !== undefined)];
  }
}
