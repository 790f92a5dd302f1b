import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { range } from '../common/arrays.js';
import type { Measurement } from './results.js';
import { type Conditions, type Portion, type Run, RunGroup } from './run-group.js';

/** Enough to smooth out uneven portions, while memory stays independent of the trace's length. */
const MAX_BACKLOG = 8;

class RemoteGroup {
  readonly worker: Worker;
  private readonly replies: AsyncIterator<unknown[], unknown[]>;
  private backlog = 0;

  constructor(runs: readonly Run[], conditions: Conditions) {
    // Flags such as --input-type describe the caller's entry point, and would stop this one.
    const options = { workerData: { runs, conditions }, execArgv: [] };
    this.worker = new Worker(new URL('./worker.js', import.meta.url), options);
    this.replies = on(this.worker, 'message');
  }

  async send(portion: Portion | null): Promise<void> {
    if (this.backlog === MAX_BACKLOG) await this.nextReply();
    this.worker.postMessage(portion);
    this.backlog++;
  }

  async measurements(): Promise<Measurement[]> {
    while (this.backlog > 1) await this.nextReply();
    return (await this.nextReply()) as Measurement[];
  }

  private async nextReply(): Promise<unknown> {
    this.backlog--;
    return (await this.replies.next()).value[0];
  }
}

/** Deals runs out to threads, and shows every portion of the trace to each thread. */
export class Pool {
  private readonly remotes: RemoteGroup[];
  /** This thread also decodes, so it takes the last and smallest hand, which may be empty. */
  private readonly local: RunGroup;

  constructor(
    private readonly runs: readonly Run[],
    conditions: Conditions,
    jobs: number,
  ) {
    const threads = Math.min(jobs, runs.length + 1);
    const hand = (thread: number): Run[] => runs.filter((_, run) => run % threads === thread);
    this.local = new RunGroup(hand(threads - 1), conditions);
    this.remotes = range(threads - 1).map((thread) => new RemoteGroup(hand(thread), conditions));
  }

  async consume(portion: Portion): Promise<void> {
    for (const remote of this.remotes) await remote.send(portion);
    this.local.consume(portion);
  }

  /** In the order of the runs. */
  async finish(): Promise<Measurement[]> {
    for (const remote of this.remotes) await remote.send(null);
    const own = this.local.finish();
    const hands = [
      ...(await Promise.all(this.remotes.map((remote) => remote.measurements()))),
      own,
    ];
    return this.runs.map((_, run) => hands[run % hands.length][Math.floor(run / hands.length)]);
  }

  async close(): Promise<void> {
    await Promise.all(this.remotes.map((remote) => remote.worker.terminate()));
  }
}
