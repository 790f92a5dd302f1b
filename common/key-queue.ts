/** Reads of a key share it. An overwrite is a write whose outcome does not depend on what came before. */
export type Access = 'read' | 'write' | 'overwrite';

interface Waiting {
  access: Access;
  work(): Promise<unknown>;
  resolve(result: Promise<unknown>): void;
}

interface Lane {
  access: Access;
  running: number;
  waiting?: Waiting[];
}

/** Runs the work on each key in the order in which it came. Keys are Latin-1, a character to a byte. */
export class KeyQueue {
  private readonly lanes = new Map<string, Lane>();
  /** While work on every key waits or runs: what has come since. */
  private held?: (() => void)[];
  private onIdle?: () => void;

  isBusy(key: Buffer): boolean {
    return !!this.held || (this.lanes.size > 0 && this.lanes.has(key.toString('latin1')));
  }

  /** Of overwrites that wait one behind another only the last is run, and all get its result. */
  run<T>(key: string, access: Access, work: () => Promise<T>): Promise<T> {
    if (this.held) return this.afterHold(() => this.run(key, access, work));
    let lane = this.lanes.get(key);
    if (!lane) this.lanes.set(key, (lane = { access, running: 0, waiting: undefined }));
    else if (access !== 'read' || lane.access !== 'read' || lane.waiting?.length) {
      const waiting = (lane.waiting ??= []);
      return new Promise<unknown>((resolve) =>
        waiting.push({ access, work, resolve }),
      ) as Promise<T>;
    }
    return this.start(key, lane, work);
  }

  /** After all the work so far, and before any that comes later. */
  runAlone<T>(work: () => Promise<T>): Promise<T> {
    if (this.held) return this.afterHold(() => this.runAlone(work));
    const held: (() => void)[] = (this.held = []);
    const idle = new Promise<void>((resolve) => (this.onIdle = resolve));
    if (this.lanes.size === 0) this.onIdle?.();
    return idle.then(work).finally(() => {
      this.held = this.onIdle = undefined;
      for (const resume of held) resume();
    });
  }

  private afterHold<T>(call: () => Promise<T>): Promise<T> {
    return new Promise((resolve) => this.held?.push(() => resolve(call())));
  }

  private start<T>(key: string, lane: Lane, work: () => Promise<T>): Promise<T> {
    lane.running++;
    const result = work();
    const leave = (): void => {
      if (--lane.running === 0) this.advance(key, lane);
    };
    result.then(leave, leave);
    return result;
  }

  private advance(key: string, lane: Lane): void {
    const { waiting } = lane;
    if (!waiting?.length) {
      this.lanes.delete(key);
      if (this.lanes.size === 0) this.onIdle?.();
      return;
    }
    const access = (lane.access = waiting[0].access);
    let count = 1;
    while (access !== 'write' && waiting.at(count)?.access === access) count++;
    const group = waiting.splice(0, count);
    const last = access === 'overwrite' && this.start(key, lane, () => group[count - 1].work());
    for (const next of group) next.resolve(last || this.start(key, lane, () => next.work()));
  }
}
