import { BriefMap } from './brief-map.js';
import type { Done } from './done.js';
import { Fifo } from './fifo.js';

/** Reads of a key share it. An overwrite is a write whose outcome does not depend on what came before. */
export type Access = 'read' | 'write' | 'overwrite';

type Work<T> = (done: Done<T>) => void;

interface Waiting<T> {
  access: Access;
  work: Work<T>;
  done: Done<T>;
}

interface Lane<T> {
  access: Access;
  running: number;
  waiting?: Fifo<Waiting<T>>;
}

/** Runs the work on each key in the order in which it came. Keys are Latin-1, a character to a byte. */
export class KeyQueue<T> {
  private readonly lanes = new BriefMap<string, Lane<T>>();
  /** While work on every key waits or runs: what has come since. */
  private held?: (() => void)[];
  private onIdle?: () => void;

  isBusy(key: string): boolean {
    return !!this.held || (this.lanes.size > 0 && this.lanes.get(key) !== undefined);
  }

  waitingOn(key: string): number {
    return this.lanes.get(key)?.waiting?.length ?? 0;
  }

  /** Of overwrites that wait one behind another only the last is run, and all get its result. */
  run(key: string, access: Access, work: Work<T>, done: Done<T>): void {
    if (this.held) return void this.held.push(() => this.run(key, access, work, done));
    let lane = this.lanes.get(key);
    if (!lane) this.lanes.set(key, (lane = { access, running: 0, waiting: undefined }));
    else if (access !== 'read' || lane.access !== 'read' || lane.waiting?.length)
      return (lane.waiting ??= new Fifo()).push({ access, work, done });
    this.start(key, lane, work, done);
  }

  /** After all the work so far, and before any that comes later. */
  runAlone(work: Work<T>, done: Done<T>): void {
    if (this.held) return void this.held.push(() => this.runAlone(work, done));
    const held: (() => void)[] = (this.held = []);
    this.onIdle = () => {
      this.onIdle = undefined;
      work((outcome) => {
        done(outcome);
        this.held = undefined;
        for (const resume of held) resume();
      });
    };
    if (this.lanes.size === 0) this.onIdle();
  }

  private start(key: string, lane: Lane<T>, work: Work<T>, done: Done<T>): void {
    lane.running++;
    work((outcome) => {
      done(outcome);
      if (--lane.running === 0) this.advance(key, lane);
    });
  }

  private advance(key: string, lane: Lane<T>): void {
    const { waiting } = lane;
    // It counts as running, so that work which ends at once goes round this loop, and not down the stack.
    lane.running++;
    while (lane.running === 1 && waiting?.first) {
      const access = (lane.access = waiting.first.access);
      const group: Waiting<T>[] = [];
      do group.push(waiting.shift() as Waiting<T>);
      while (access !== 'write' && waiting.length > 0 && waiting.first.access === access);
      const tellAll: Done<T> = (outcome) => group.forEach(({ done }) => done(outcome));
      if (access === 'overwrite') this.start(key, lane, group[group.length - 1].work, tellAll);
      else for (const { work, done } of group) this.start(key, lane, work, done);
    }
    if (--lane.running > 0) return;
    this.lanes.delete(key);
    if (this.lanes.size === 0) this.onIdle?.();
  }
}
