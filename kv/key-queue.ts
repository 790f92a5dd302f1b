/** Runs the work for each key in turn, so that a check and its write have nothing between them. */
export class KeyQueue {
  private readonly tails = new Map<string, Promise<unknown>>();

  isBusy(key: Buffer): boolean {
    return this.tails.size > 0 && this.tails.has(key.toString('latin1'));
  }

  run<T>(key: Buffer, work: () => Promise<T>): Promise<T> {
    const name = key.toString('latin1');
    const result = this.tails.get(name)?.then(work) ?? work();
    const leave = (): void => {
      if (this.tails.get(name) === tail) this.tails.delete(name);
    };
    const tail = result.then(leave, leave);
    this.tails.set(name, tail);
    return result;
  }
}
