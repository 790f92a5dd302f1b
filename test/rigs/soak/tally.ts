/** Counts by name. */
export class Tally<Name extends string = string> {
  readonly counts = new Map<Name, number>();
  total = 0;

  of(name: Name): number {
    return this.counts.get(name) ?? 0;
  }

  add(name: Name): void {
    this.counts.set(name, this.of(name) + 1);
    this.total++;
  }
}
