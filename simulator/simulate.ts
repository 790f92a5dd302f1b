import { createHash } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { choose, InputError } from '../common/errors.js';
import { checkInteger } from '../common/numbers.js';
import type { TraceOptions } from '../traces/options.js';
import { ReadCounts } from '../traces/popularity.js';
import { Spool } from '../traces/spool.js';
import { DEFAULT_SEED, Trace, type TraceInput } from '../traces/trace.js';
import {
  type Amount,
  defaultSizes,
  isShare,
  resolveAmount,
  SIZE_RANGE,
  WARMUP_RANGE,
} from './amounts.js';
import { parsePolicy } from './registry.js';
import { type Result, type Results, RESULTS_VERSION, type Shard } from './results.js';
import type { Run } from './run-group.js';
import { type TimingName, TIMINGS } from './timing.js';
import { runTrace } from './trace-run.js';
import { markTooLarge } from './value-limit.js';

export const DEFAULT_POLICIES = ['squid', 'p4lru', 'lru', 'arc', 's3fifo'];

export interface Progress {
  /** `reading` is a first pass, for sizes or a warm-up that depend on the trace's totals. */
  phase: 'reading' | 'simulating';
  trace: string;
  requests: number;
  /** From 0 to 1, where the length is known. */
  done?: number;
}

export interface SimulateOptions extends TraceOptions {
  /** Names, each with any parameters: `squid:ways=8`. */
  policies?: readonly string[];
  /** Slots, or percentages of the distinct keys. */
  sizes?: readonly Amount[];
  timing?: TimingName;
  /** Requests at the start to leave out of the counts, or a percentage of the trace. */
  warmup?: Amount;
  /** Treat each input as a trace of its own, instead of as the next part of one stream. */
  each?: boolean;
  /** Also count the load on this many equal backends. */
  backends?: number;
  /** Reads of larger values pass the cache by. The trace must have sizes. */
  valueBytes?: number;
  /** Add each trace's popularity curve, for the dashboard. */
  popularity?: boolean;
  /** Threads. The default is one for each core. */
  jobs?: number;
  /** Do only every `count`-th run. */
  shard?: Shard;
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

type Settled = SimulateOptions &
  Required<Pick<SimulateOptions, 'policies' | 'timing' | 'warmup' | 'jobs' | 'seed'>>;

/** Fills in the defaults, and finds any mistake before a long trace is read. */
function settle(options: SimulateOptions): Settled {
  const { policies = DEFAULT_POLICIES, timing = 'ideal', warmup = 0, sizes, shard } = options;
  const { jobs = availableParallelism(), seed = DEFAULT_SEED } = options;
  if (policies.length === 0 || sizes?.length === 0) {
    throw new InputError('nothing to simulate; give at least one policy and one size');
  }
  policies.forEach(parsePolicy);
  sizes?.forEach((size) => resolveAmount(size, 'a size', SIZE_RANGE, 0));
  resolveAmount(warmup, 'the warm-up', WARMUP_RANGE, 0);
  choose(TIMINGS, timing, 'timing');
  checkInteger(jobs, 'jobs', { min: 1, max: 1024 });
  checkInteger(seed, 'the seed', { min: 0, max: Number.MAX_SAFE_INTEGER });
  checkInteger(options.backends ?? 1, 'the number of backends', { min: 1, max: 100_000 });
  checkInteger(options.valueBytes ?? 0, 'the value limit', { min: 0, max: 2 ** 32 });
  if (shard) {
    checkInteger(shard.count, 'the shard count', { min: 1, max: 2 ** 20 });
    checkInteger(shard.index, 'the shard index', { min: 0, max: shard.count - 1 });
  }
  return { ...options, policies, timing, warmup, jobs, seed };
}

async function sweep(
  trace: Trace,
  options: Settled,
  isMine: () => boolean,
  reads?: ReadCounts,
): Promise<Result[]> {
  const report = (phase: Progress['phase'], requests: number, done?: number): void => {
    options.signal?.throwIfAborted();
    options.onProgress?.({ phase, trace: trace.name, requests, done });
  };
  const length = (): number => trace.requests + trace.writes;
  const needsTotals = !options.sizes || [...options.sizes, options.warmup].some(isShare);
  const spool = needsTotals ? new Spool(false) : undefined;
  const { valueBytes } = options;
  const chunks = valueBytes === undefined ? trace.chunks() : markTooLarge(trace, valueBytes);
  try {
    if (spool) {
      for await (const chunk of chunks) {
        spool.append(chunk);
        report('reading', length(), trace.done);
      }
    }
    const sizes =
      options.sizes?.map((size) => resolveAmount(size, 'a size', SIZE_RANGE, trace.keys.size)) ??
      defaultSizes(trace.keys.size);
    const runs = options.policies
      .flatMap((policy) => sizes.map((size): Run => ({ policy, size })))
      .filter(isMine);
    if (runs.length === 0) return [];
    const warmup = resolveAmount(options.warmup, 'the warm-up', WARMUP_RANGE, length());
    return await runTrace({
      trace,
      chunks: spool?.chunks() ?? chunks,
      runs,
      conditions: {
        timing: options.timing,
        seed: options.seed,
        warmup,
        backends: options.backends,
        valueBytes,
      },
      jobs: options.jobs,
      reads,
      onChunk: (position) =>
        report('simulating', position, spool ? position / length() : trace.done),
    });
  } finally {
    spool?.close();
  }
}

/** Identifies a sweep by all that shapes its results, so that strangers' shards never merge. */
function digest(input: TraceInput, options: Settled): string {
  const shaping = Object.entries(options)
    .filter(([name, value]) => !['jobs', 'shard', 'signal'].includes(name) && value !== undefined)
    .filter(([, value]) => typeof value !== 'function')
    .sort(([left], [right]) => (left < right ? -1 : 1));
  return createHash('sha256')
    .update(JSON.stringify([input, shaping]))
    .digest('hex')
    .slice(0, 16);
}

/** Runs every policy at every size. Each trace is decoded once. */
export async function simulate(input: TraceInput, given: SimulateOptions = {}): Promise<Results> {
  const options = settle(given);
  const { shard } = options;
  const whole = await Trace.open(input, options);
  const traces = options.each
    ? await Promise.all([input].flat().map((part) => Trace.open(part, options)))
    : [whole];
  let run = 0;
  const isMine = (): boolean => !shard || run++ % shard.count === shard.index;
  const results: Result[] = [];
  const popularity: Results['popularity'] = [];
  // Shifting lets go of each trace's keys before the next is read.
  for (let trace; (trace = traces.shift());) {
    const reads = options.popularity ? new ReadCounts() : undefined;
    const swept = await sweep(trace, options, isMine, reads);
    results.push(...swept);
    if (reads && swept.length > 0)
      popularity.push({ trace: trace.name, curve: reads.summary().popularity });
  }
  return {
    version: RESULTS_VERSION,
    ...(shard && { shard: { ...shard, sweep: digest(input, options) } }),
    results,
    ...(popularity.length > 0 && { popularity }),
  };
}
