import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Measurement } from './results.js';
import { type Conditions, type Portion, type Run, RunGroup } from './run-group.js';

/** Enough to smooth out uneven portions, while memory stays independent of the trace's length. */
const MAX_BACKLOG = 8;
/** Decoding takes about as long as this many runs of a simple policy. */
const MAX_DECODING_RUNS = 3;
/** V8 aborts if it cannot reserve this, and its default does not fit under a small `ulimit -v`. */
const CODE_RANGE_MB = 32;

class RemoteGroup {
  readonly worker: Worker;
  private readonly replies: AsyncIterator<unknown[], undefined>;
  private backlog = 0;

  constructor(runs: readonly Run[], conditions: Conditions) {
    // Flags such as --input-type describe the caller's entry point, and would stop this one.
    const options = {
      workerData: { runs, conditions },
      execArgv: [],
      resourceLimits: { codeRangeSizeMb: CODE_RANGE_MB },
    };
    this.worker = new Worker(new URL('./worker.js', import.meta.url), options);
    this.replies = on(this.worker, 'message', { close: ['exit'] });
    // The iterator hears only the first error, and none once the thread has been told to stop.
    this.worker.on('error', () => undefined);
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
    const reply = await this.replies.next().catch((error: unknown) => {
      // An error loses its class between threads.
      throw error instanceof Error && error.name === 'InputError'
        ? new InputError(error.message)
        : error;
    });
    if (reply.done) throw new Error('a worker thread ended early; try --jobs 1 to see why');
    return reply.value[0];
  }
}

/**
 * Each run's thread. The last thread also decodes, so it sits out the first turns: one for every
 * four runs that a thread has, since in a short sweep a whole run is too much to hand on.
 */
function deal(runs: number, threads: number): number[] {
  const turnsOut = Math.min(MAX_DECODING_RUNS, Math.floor(runs / threads / 4));
  const early = turnsOut * (threads - 1);
  return range(runs).map((run) => (run < early ? run % (threads - 1) : (run - early) % threads));
}

/** Deals runs out to threads, and shows every portion of the trace to each thread. */
export class Pool {
  private readonly remotes: RemoteGroup[];
  /** This thread also decodes, so it takes the last and smallest hand, which may be empty. */
  private readonly local: RunGroup;
  private readonly threadOfRun: number[];

  constructor(runs: readonly Run[], conditions: Conditions, jobs: number) {
    const threads = Math.min(jobs, runs.length + 1);
    this.threadOfRun = deal(runs.length, threads);
    const hand = (thread: number): Run[] =>
      runs.filter((_, run) => this.threadOfRun[run] === thread);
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
    return this.threadOfRun.flatMap((thread) => hands[thread].splice(0, 1));
  }

  async close(): Promise<void> {
    await Promise.all(this.remotes.map((remote) => remote.worker.terminate()));
  }
}
