import { LoadMeter } from './cluster/load.js';
import { Pipes } from './cluster/pipes.js';
import { Rack } from './cluster/rack.js';
import { Future } from './future.js';
import { Engine } from './engine.js';
import { EventQueue } from './event-queue.js';
import { KeyHashes } from './key-hashes.js';
import type { Capacity } from './policy.js';
import { parsePolicy } from './registry.js';
import type { Layout, Measurement, Queueing } from './results.js';
import { Stretch } from './stretch.js';
import { type TimingName, TIMINGS } from './timing.js';

export interface Run extends Capacity {
  policy: string;
}

export interface Conditions extends Layout {
  timing: TimingName;
  seed: number;
  warmup: number;
  backends?: number;
  queueing?: Queueing;
  /** Portions come with `newOwners`. */
  isPlaced?: boolean;
}

/** The next stretch of the trace. */
export interface Portion {
  requests: Int32Array;
  keyCount: number;
  /** If any cache is sized in bytes. */
  weights?: Uint32Array;
  /** Of the keys that are new since the last portion, if any policy needs them. */
  newHashes?: Int32Array;
  newOwners?: Int32Array;
}

/** The runs that one thread does. */
export class RunGroup {
  private readonly hashes = new KeyHashes();
  private readonly owners = new KeyHashes();
  /** Empty where the policy must wait for the whole trace. */
  private readonly engines: (Engine | undefined)[];
  private readonly future = new Future();
  private readonly stretch?: Stretch;

  constructor(
    private readonly runs: readonly Run[],
    private readonly conditions: Conditions,
  ) {
    this.engines = runs.map((run) =>
      parsePolicy(run.policy).needs === 'future' ? undefined : this.start(run),
    );
    if (this.engines.filter(Boolean).length > 1)
      this.stretch = new Stretch((requests, weights) => this.play(requests, weights));
  }

  consume({ requests, keyCount, weights, newHashes, newOwners }: Portion): void {
    this.future.keyCount = keyCount;
    if (newHashes) this.hashes.append(newHashes);
    if (newOwners) this.owners.append(newOwners);
    if (this.engines.includes(undefined)) this.future.chunks.push(requests.slice());
    if (this.stretch) this.stretch.add(requests, weights);
    else this.play(requests, weights);
  }

  finish(): Measurement[] {
    this.stretch?.flush();
    return this.runs.map((run, index) => {
      let engine = this.engines[index];
      if (!engine) {
        engine = this.start(run);
        for (const requests of this.future.chunks) engine.consume(requests, this.future.keyCount);
      }
      return engine.finish();
    });
  }

  private play(requests: Int32Array, weights?: Uint32Array): void {
    for (const engine of this.engines) engine?.consume(requests, this.future.keyCount, weights);
  }

  private start({ policy, size, inBytes }: Run): Engine {
    const { hashes, future } = this;
    const { seed, warmup, backends, pipes: layout, clients, queueing, isPlaced } = this.conditions;
    const timing = TIMINGS[this.conditions.timing];
    const events = new EventQueue();
    const configured = parsePolicy(policy);
    const context = { size, inBytes, seed, timing, events, hashes, future };
    const pipes = layout && new Pipes(configured, context, layout, clients);
    const cache = pipes ?? configured.create(context);
    const load = backends
      ? new LoadMeter(backends, hashes, isPlaced ? this.owners : undefined)
      : undefined;
    const rack = queueing && new Rack(backends ?? 1, queueing, seed);
    return new Engine(cache, { size, inBytes, events, timing, warmup, load, pipes, rack });
  }
}
