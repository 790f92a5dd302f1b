import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../../common/errors.js';
import { readJsonFile, replaceFile } from '../../common/files.js';
import type { RequestChunk } from '../../traces/chunker.js';
import { traceStats } from '../../traces/stats.js';
import { DEFAULT_SEED, Trace } from '../../traces/trace.js';
import { type Result, type Results, RESULTS_VERSION } from '../results.js';
import type { Run } from '../run-group.js';
import { runTrace } from '../trace-run.js';
import {
  DECAYS,
  PAPER_SIZES,
  type Setup,
  TUNING_SHARE,
  type Workload,
  workloadsOf,
} from './paper-setup.js';

const TUNED = ['squid-paper', 'squid-paper-exact', 'lrfu'];
const UNTUNED = ['p4lru', 'lru', 'arc', 's3fifo', 'belady'];
/** Raise this when a policy's results change, so that no earlier step is resumed. */
const POLICIES_REVISION = 2;

export interface ReproduceOptions extends Setup {
  /** Each finished step is kept here, and a later run goes on from there. */
  folder: string;
  jobs?: number;
  onStep?: (step: string, resumed: boolean) => void;
  onProgress?: (requests: number, done: number) => void;
}

type PaperSize = (typeof PAPER_SIZES)[0];

function spec(name: string, { ways }: PaperSize, c: number): string {
  return name === 'lrfu' ? `lrfu:c=${c}` : `${name}:ways=${ways}:c=${c}`;
}

async function* firstRequests(trace: Trace, count: number): AsyncGenerator<RequestChunk> {
  for await (const chunk of trace.chunks()) {
    yield { ...chunk, keys: chunk.keys.subarray(0, count) };
    if ((count -= chunk.keys.length) <= 0) return;
  }
}

class Experiment {
  private readonly sizes: PaperSize[];

  constructor(
    private readonly workload: Workload,
    private readonly options: ReproduceOptions,
  ) {
    this.sizes = PAPER_SIZES.slice(0, options.quick ? 4 : undefined);
  }

  async run(): Promise<Required<Pick<Results, 'results' | 'popularity'>>> {
    const { name: trace, input } = this.workload;
    const stats = await this.step('count', [], () => traceStats(input));
    const length = stats.requests + stats.writes;
    const prefix = Math.ceil(length * TUNING_SHARE);
    const candidates = this.sizes.flatMap((at) =>
      TUNED.flatMap((name) => DECAYS.map((c) => ({ policy: spec(name, at, c), size: at.size }))),
    );
    const trials = await this.simulate('tune', candidates, prefix, 0);
    const bestDecay = (name: string, at: PaperSize): number => {
      const hits = DECAYS.map(
        (c) =>
          trials.find((trial) => trial.size === at.size && trial.policy === spec(name, at, c))
            ?.hits ?? 0,
      );
      return DECAYS[hits.indexOf(Math.max(...hits))];
    };
    const runs = this.sizes.flatMap((at) =>
      [
        `squid:ways=${at.ways}`,
        ...TUNED.map((name) => spec(name, at, bestDecay(name, at))),
        spec('ppd', at, bestDecay('squid-paper', at)),
        ...UNTUNED,
      ].map((policy) => ({ policy, size: at.size })),
    );
    const measured = await this.simulate('measure', runs, length, prefix);
    // One name for a policy at every size, so that it is drawn as one line.
    const results = measured.map((result) => {
      const [policy, ...parameters] = result.policy.split(':');
      return { ...result, trace, policy, parameters: parameters.join(':') };
    });
    return { results, popularity: [{ trace, curve: stats.popularity }] };
  }

  private simulate(name: string, runs: Run[], length: number, warmup: number): Promise<Result[]> {
    const { jobs = availableParallelism(), onProgress } = this.options;
    // Dealt in this order, each thread gets some of every policy.
    const dealt = runs.toSorted((a, b) =>
      a.policy.split(':')[0].localeCompare(b.policy.split(':')[0]),
    );
    return this.step(name, [runs, length, warmup], async () => {
      const trace = await Trace.open(this.workload.input);
      const results = await runTrace({
        trace,
        chunks: firstRequests(trace, length),
        runs: dealt,
        conditions: { timing: 'paper', seed: DEFAULT_SEED, warmup },
        jobs,
        onChunk: (position) => onProgress?.(position, position / length),
      });
      return runs.map((run) => results[dealt.indexOf(run)]);
    });
  }

  /** The file's name has a digest of all that went in, so a changed trace is run afresh. */
  private async step<T>(name: string, inputs: unknown, work: () => Promise<T>): Promise<T> {
    const { name: workload, input } = this.workload;
    const files = input.map((part) =>
      existsSync(part) ? [part, statSync(part).size, statSync(part).mtimeMs] : part,
    );
    const digest = createHash('sha256')
      .update(JSON.stringify([RESULTS_VERSION, POLICIES_REVISION, files, inputs]))
      .digest('hex');
    const path = join(this.options.folder, 'steps', `${name}-${digest.slice(0, 16)}.json`);
    const kept = await readJsonFile(path).catch(() => undefined);
    this.options.onStep?.(`${workload}: ${name}`, kept !== undefined);
    if (kept !== undefined) return kept as T;
    const outcome = await work();
    await replaceFile(path, [JSON.stringify(outcome)]);
    return outcome;
  }
}

/** Reruns the paper's caching evaluation on the workloads that have an input. */
export async function reproduce(
  options: ReproduceOptions,
  workloads = workloadsOf(options),
): Promise<{ file: Results; notRun: string[] }> {
  const atHand = workloads.filter(({ input }) => input.length > 0);
  // A mistyped path should not wait behind the other workloads.
  for (const { input } of atHand) await Trace.open(input);
  await mkdir(join(options.folder, 'steps'), { recursive: true }).catch((error: unknown) => {
    throw fileError(error, 'write', options.folder);
  });
  const parts = [];
  for (const workload of atHand) parts.push(await new Experiment(workload, options).run());
  return {
    file: {
      version: RESULTS_VERSION,
      results: parts.flatMap((part) => part.results),
      popularity: parts.flatMap((part) => part.popularity),
    },
    notRun: workloads.filter((workload) => !atHand.includes(workload)).map(({ name }) => name),
  };
}
