/** Runs the work for each key in turn, so that a check and its write have nothing between them. */
export class KeyQueue {
  private readonly tails = new Map<string, Promise<unknown>>();
  /** The latest work that concerns every key. */
  private barrier?: Promise<unknown>;

  isBusy(key: Buffer): boolean {
    return !!this.barrier || (this.tails.size > 0 && this.tails.has(key.toString('latin1')));
  }

  run<T>(key: Buffer, work: () => Promise<T>): Promise<T> {
    const name = key.toString('latin1');
    const result = (this.tails.get(name) ?? this.barrier)?.then(work) ?? work();
    const leave = (): void => {
      if (this.tails.get(name) === tail) this.tails.delete(name);
    };
    const tail = result.then(leave, leave);
    this.tails.set(name, tail);
    return result;
  }

  /** After all the work so far, and before any that comes later. */
  runAlone<T>(work: () => Promise<T>): Promise<T> {
    const result = Promise.all([this.barrier, ...this.tails.values()]).then(work);
    const leave = (): void => {
      if (this.barrier === barrier) this.barrier = undefined;
    };
    const barrier = (this.barrier = result.then(leave, leave));
    this.tails.clear();
    return result;
  }
}
