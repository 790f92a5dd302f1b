import { nextUses } from '../traces/next-use.js';
import { Engine } from './engine.js';
import { EventQueue } from './event-queue.js';
import { KeyHashes } from './key-hashes.js';
import { parsePolicy } from './registry.js';
import type { Measurement } from './results.js';
import { type TimingName, TIMINGS } from './timing.js';

export interface Run {
  policy: string;
  size: number;
}

export interface Conditions {
  timing: TimingName;
  seed: number;
  warmup: number;
}

/** The next stretch of the trace. */
export interface Portion {
  requests: Int32Array;
  keyCount: number;
  /** Of the keys that are new since the last portion, if any policy needs them. */
  newHashes?: Int32Array;
}

/** The runs that one thread does. */
export class RunGroup {
  private readonly hashes = new KeyHashes();
  /** Empty where the policy must wait for the whole trace. */
  private readonly engines: (Engine | undefined)[];
  private readonly kept: Int32Array[] = [];
  private keyCount = 0;

  constructor(
    private readonly runs: readonly Run[],
    private readonly conditions: Conditions,
  ) {
    this.engines = runs.map((run) =>
      parsePolicy(run.policy).needs === 'future' ? undefined : this.start(run, new Int32Array()),
    );
  }

  consume({ requests, keyCount, newHashes }: Portion): void {
    this.keyCount = keyCount;
    if (newHashes) this.hashes.append(newHashes);
    if (this.engines.includes(undefined)) this.kept.push(requests.slice());
    for (const engine of this.engines) engine?.consume(requests, keyCount);
  }

  finish(): Measurement[] {
    let nextUse: Int32Array | undefined;
    return this.runs.map((run, index) => {
      let engine = this.engines[index];
      if (!engine) {
        engine = this.start(run, (nextUse ??= nextUses(this.kept, this.keyCount)));
        for (const requests of this.kept) engine.consume(requests, this.keyCount);
      }
      return engine.finish();
    });
  }

  private start({ policy, size }: Run, nextUse: Int32Array): Engine {
    const { seed, warmup } = this.conditions;
    const timing = TIMINGS[this.conditions.timing];
    const events = new EventQueue();
    const context = { size, seed, timing, events, hashes: this.hashes, nextUse };
    return new Engine(parsePolicy(policy).create(context), events, timing, warmup);
  }
}
