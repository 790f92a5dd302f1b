import { availableParallelism } from 'node:os';
import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { isPlugIn, parsePlugIn } from '../../common/plug-in.js';
import { importPolicyFiles, parsePolicy } from '../../simulator/registry.js';
import { type Result, type Results, RESULTS_VERSION } from '../../simulator/results.js';
import { runTrace } from '../../simulator/trace-run.js';
import { traceStats } from '../../traces/stats.js';
import { DEFAULT_SEED, Trace } from '../../traces/trace.js';
import { fingerprints, step, type StepOptions } from '../steps.js';
import { type PaperSize, type Setup, sizesOf, type Workload, workloadsOf } from './setup.js';
import { decaysFor, tune, TUNED, type TunedResult, TUNING_SHARE } from './tuning.js';

const UNTUNED = ['p4lru', 'lru', 'arc', 's3fifo', 'belady'];
/** Raise this when a policy's results change, so that no earlier step is resumed. */
const POLICIES_REVISION = 5;

export interface CachingOptions extends Setup, StepOptions {
  jobs?: number;
  /** More policies for the figures, which may be plug-ins. */
  policies?: readonly string[];
  onProgress?: (requests: number, done: number) => void;
}

function candidatesOf(name: string, { ways, size }: PaperSize): string[] {
  return decaysFor(size).map((c) =>
    name === 'lrfu' ? `lrfu:c=${c}` : `${name}:ways=${ways}:c=${c}`,
  );
}

function tunedResult(trials: readonly Result[], lru: Result): TunedResult {
  const { size, warmup: prefix } = lru;
  const timelines = trials.map(({ timeline }) => timeline);
  const chosen = tune({ timelines, lru: lru.timeline, size, prefix });
  const decays = decaysFor(size);
  const candidates = decays.map((c, at) => {
    const { hitRatio, rankError, controlOverhead } = trials[at];
    return { c, hitRatio, rankError, controlOverhead };
  });
  const chosenBy = chosen === undefined ? 'default' : 'prefix';
  return { ...trials[chosen ?? 0], tuning: { c: decays[chosen ?? 0], chosenBy, candidates } };
}

/** One name for a policy at every size, so that it is drawn as one line. */
function named(result: TunedResult): TunedResult {
  const [policy, ...parameters] = result.policy.split(':');
  return { ...result, policy, parameters: parameters.join(':') };
}

class Experiment {
  constructor(
    private readonly workload: Workload,
    private readonly options: CachingOptions,
  ) {}

  async run(): Promise<Required<Pick<Results, 'results' | 'popularity'>>> {
    const { name: trace, input } = this.workload;
    const stats = await this.step('count', [], () => traceStats(input));
    const results: TunedResult[] = [];
    const { policies: added = [] } = this.options;
    const length = stats.requests + stats.writes;
    for (const at of sizesOf(this.options)) {
      results.push(...(await this.atSize(at, length)).map(named));
      // Each is a step of its own, so that adding one resumes the rest.
      for (const policy of added) results.push(...(await this.simulate([policy], at.size, length)));
    }
    return {
      results: results.map((result) => ({ ...result, trace })),
      popularity: [{ trace, curve: stats.popularity }],
    };
  }

  /** Every candidate plays the whole trace: its start tunes, and the rest is what is reported. */
  private async atSize(at: PaperSize, length: number): Promise<TunedResult[]> {
    const ours = `squid:ways=${at.ways}`;
    const policies = [ours, ...TUNED.flatMap((name) => candidatesOf(name, at)), ...UNTUNED];
    const measured = await this.simulate(policies, at.size, length);
    const resultOf = (policy: string): Result => measured[policies.indexOf(policy)];
    return [
      resultOf(ours),
      ...TUNED.map((name) => tunedResult(candidatesOf(name, at).map(resultOf), resultOf('lru'))),
      ...UNTUNED.map(resultOf),
    ];
  }

  private simulate(policies: string[], size: number, length: number): Promise<Result[]> {
    const { jobs = availableParallelism(), onProgress } = this.options;
    const warmup = Math.ceil(length * TUNING_SHARE);
    const files = policies.filter(isPlugIn).map((spec) => parsePlugIn(spec).path);
    const title = `${formatCount(size)} slots${policies.length === 1 ? `, ${policies[0]}` : ''}`;
    return this.step(title, [policies, warmup, ...fingerprints(files)], async () => {
      const trace = await Trace.open(this.workload.input);
      return runTrace({
        trace,
        chunks: trace.chunks(),
        runs: policies.map((policy) => ({ policy, size })),
        conditions: { timing: 'paper', seed: DEFAULT_SEED, warmup },
        jobs,
        onChunk: (position) => onProgress?.(position, position / length),
      });
    });
  }

  private step<T>(title: string, inputs: unknown, work: () => Promise<T>): Promise<T> {
    const { name, input } = this.workload;
    const all = [RESULTS_VERSION, POLICIES_REVISION, fingerprints(input), inputs];
    return step(this.options, `${name}: ${title}`, all, work);
  }
}

/** Reruns the paper's caching evaluation on the workloads that have an input. */
export async function reproduceCaching(
  options: CachingOptions,
  workloads = workloadsOf(options),
): Promise<{ file: Results; notRun: string[] }> {
  const atHand = workloads.filter(({ input }) => input.length > 0);
  const { policies = [] } = options;
  await importPolicyFiles(policies);
  policies.forEach(parsePolicy);
  const known = policies.find((policy) => ['squid', ...TUNED, ...UNTUNED].includes(policy));
  if (known) throw new InputError(`${known} is in the figures already; leave it out of --policy`);
  // A mistyped path should not wait behind the other workloads.
  for (const { input } of atHand) await Trace.open(input);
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
