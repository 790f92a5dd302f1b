import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { checkEveryOption, checkOptions, checkType } from '../common/arguments.js';
import { choose, InputError } from '../common/errors.js';
import { checkInteger } from '../common/numbers.js';
import { keyHash } from '../p4/hash.js';
import { DigestTable } from '../traces/digest-table.js';
import { KeyTable } from '../traces/key-table.js';
import { checkTraceOptions, type TraceOptions } from '../traces/options.js';
import { ReadCounts } from '../traces/popularity.js';
import { Spool } from '../traces/spool.js';
import { DEFAULT_SEED, Trace, type TraceInput } from '../traces/trace.js';
import {
  type Amount,
  defaultSizes,
  isBytes,
  isShare,
  resolveAmount,
  resolveSize,
  WARMUP_RANGE,
} from './amounts.js';
import { BACKENDS_RANGE } from './cluster/load.js';
import { checkLayout } from './cluster/pipes.js';
import { checkQueueing } from './cluster/queues.js';
import { LruCurve } from './lru-curve.js';
import type { Capacity } from './policy.js';
import { prepared } from './prepare/prepare.js';
import { ON_WRITE, type OnWrite } from './prepare/writes.js';
import { checkTakesBytes, importPolicyFiles, parsePolicy } from './registry.js';
import {
  type Layout,
  type Queueing,
  type Results,
  RESULTS_VERSION,
  type Shard,
} from './results.js';
import type { Run } from './run-group.js';
import { scaled, unscaled } from './sampling.js';
import { expandSweep } from './sweep.js';
import { type TimingName, TIMINGS } from './timing.js';
import { needsHashes, runTrace, type TraceRun } from './trace-run.js';
import { TraceTally } from './trace-tally.js';

export const DEFAULT_POLICIES = ['squid', 'p4lru', 'lru', 'arc', 's3fifo'];
const DEFAULT_BYTE_POLICIES = ['lru', 'arc', 's3fifo', 'gdsf'];

export interface Progress {
  /** `reading` is a first pass, for sizes or a warm-up that depend on the trace's totals. */
  phase: 'reading' | 'simulating';
  trace: string;
  requests: number;
  /** From 0 to 1, where the length is known. */
  done?: number;
}

export interface SimulateOptions extends Omit<TraceOptions, 'seed'>, Layout {
  /** Names, each with any parameters: `squid:ways=8`. A path such as `./mine.js` is run as a UserPolicy. */
  policies?: readonly string[];
  /** With several, the whole sweep is done with each in turn. */
  seed?: number | readonly number[];
  /** Slots, percentages of the distinct keys, or bytes: `64MiB`. */
  sizes?: readonly Amount[];
  timing?: TimingName;
  /** What a write does to the cache. The default is `invalidate`. */
  onWrite?: OnWrite;
  /** Requests at the start to leave out of the counts, or a percentage of the trace. */
  warmup?: Amount;
  /** Treat each input as a trace of its own, instead of as the next part of one stream. */
  each?: boolean;
  /** Also count the load on this many equal backends. */
  backends?: number;
  /** With `backends`: also find throughput and latency. */
  queueing?: Queueing;
  /** With `backends`: a key's, from 0, in place of a plain hash's choice. */
  ownerOf?: (key: string) => number;
  /** Reads of larger values pass the cache by. The trace must have sizes. */
  valueBytes?: number;
  /** Add each trace's popularity curve, for the dashboard. */
  popularity?: boolean;
  /** Add LRU's miss ratio at every size, as `lruCurves`. */
  lruCurve?: boolean;
  /** Threads. The default is one for each core. */
  jobs?: number;
  /** Do only every `count`-th run. */
  shard?: Shard;
  onProgress?: (progress: Progress) => void;
  signal?: AbortSignal;
}

type Settled = SimulateOptions &
  Required<Pick<SimulateOptions, 'policies' | 'timing' | 'warmup'>> & { seed: number };

/** Fills in the defaults for one seed, and finds any mistake before a long trace is read. */
async function settle(given: SimulateOptions, seed = DEFAULT_SEED): Promise<Settled> {
  const options = { ...given, seed };
  checkTraceOptions(options);
  checkEveryOption<Omit<SimulateOptions, keyof TraceOptions | 'warmup'>>(options, {
    policies: 'array',
    sizes: 'list of strings or numbers',
    timing: 'string',
    onWrite: 'string',
    each: 'boolean',
    popularity: 'boolean',
    lruCurve: 'boolean',
    backends: 'number',
    queueing: 'object',
    ownerOf: 'function',
    pipes: 'array',
    clients: 'array',
    valueBytes: 'number',
    jobs: 'number',
    signal: 'object',
    shard: 'object',
    onProgress: 'function',
  });
  for (const policy of options.policies ?? []) checkType(policy, 'string', 'a policy');
  const { timing = 'ideal', warmup = 0, sizes, shard, sample } = options;
  const inBytes = sizes?.some(isBytes);
  const usual = inBytes ? DEFAULT_BYTE_POLICIES : DEFAULT_POLICIES;
  const policies = (options.policies ?? usual).flatMap(expandSweep);
  const { jobs = 1 } = options;
  if (policies.length === 0 || sizes?.length === 0) {
    throw new InputError('nothing to simulate; give at least one policy and one size');
  }
  await importPolicyFiles(policies);
  policies.forEach(parsePolicy);
  sizes?.forEach((size) => resolveSize(size, 0, sample));
  if (inBytes) checkTakesBytes(policies);
  resolveAmount(warmup, 'the warm-up', WARMUP_RANGE, 0);
  choose(TIMINGS, timing, 'timing');
  choose(ON_WRITE, options.onWrite ?? 'invalidate', 'effect of a write');
  if (options.lruCurve && timing !== 'ideal')
    throw new InputError(
      'LRU’s curve holds only for instant fills; use --timing ideal, or leave out --lru-curve',
    );
  if (options.lruCurve && options.pipes)
    throw new InputError('LRU’s curve is for a single cache; leave out --pipes or --lru-curve');
  const backends = checkLayout(options);
  if (options.ownerOf && (!backends || options.pipes))
    throw new InputError('ownerOf needs backends, and no pipes');
  if (options.queueing) checkQueueing(options.queueing, { backends, sample });
  checkInteger(jobs, 'jobs', { min: 1, max: 1024 });
  checkInteger(backends ?? 1, 'the number of backends', BACKENDS_RANGE);
  checkInteger(options.valueBytes ?? 0, 'the value limit', { min: 0, max: 2 ** 32 });
  if (shard) {
    checkInteger(shard.count, 'the shard count', { min: 1, max: 2 ** 20 });
    checkInteger(shard.index, 'the shard index', { min: 0, max: shard.count - 1 });
  }
  return { ...options, policies, timing, warmup, backends };
}

function cachesFor({ sizes, sample }: Settled, keysRead: number): Capacity[] {
  return (
    sizes?.map((size) => resolveSize(size, keysRead, sample)) ??
    defaultSizes(keysRead).map((size) => ({ size: unscaled(size, sample) }))
  );
}

/** Defaults are left out, so that they compare with files from before each option. */
function conditionsFor(options: Settled, length: number): TraceRun['conditions'] {
  const { timing, seed, valueBytes, onWrite = 'invalidate', expiry, sample = 1, limit } = options;
  const { pipes, clients, queueing } = options;
  const warmup = resolveAmount(options.warmup, 'the warm-up', WARMUP_RANGE, length);
  return {
    timing,
    seed,
    warmup: isShare(options.warmup) ? unscaled(warmup, sample) : warmup,
    ...(valueBytes !== undefined && { valueBytes }),
    ...(onWrite !== 'invalidate' && { onWrite }),
    ...(expiry && { expiry }),
    ...(sample < 1 && { sample }),
    ...(limit !== undefined && { limit }),
    ...(pipes && { pipes }),
    ...(new Set(clients).size > 1 && { clients }),
    ...(queueing && { queueing }),
  };
}

type Swept = Required<Pick<Results, 'results' | 'popularity' | 'lruCurves'>>;

/** Adds one trace's results to `swept`. */
async function sweep(
  trace: Trace,
  options: Settled,
  isMine: () => boolean,
  swept: Swept,
): Promise<void> {
  const report = (phase: Progress['phase'], requests: number, done?: number): void => {
    options.signal?.throwIfAborted();
    options.onProgress?.({ phase, trace: trace.name, requests, done });
  };
  const length = (): number => trace.requests + trace.writes;
  const { backends, ownerOf, jobs, sample, onWarning } = options;
  const inBytes = options.sizes?.some(isBytes) ?? false;
  const needsTotals = !options.sizes || [...options.sizes, options.warmup].some(isShare);
  const spool = needsTotals ? new Spool(inBytes) : undefined;
  const chunks = prepared(trace, { ...options, inBytes });
  try {
    const whole = new TraceTally(0);
    if (spool) {
      for await (const chunk of chunks) {
        spool.append(chunk);
        whole.add(chunk.keys, trace.keys.size);
        report('reading', length(), trace.done);
      }
    }
    const caches = cachesFor(options, whole.keysRead);
    const runs = options.policies
      .flatMap((policy) => caches.map((cache): Run => ({ policy, ...cache })))
      .filter(isMine);
    if (runs.length === 0) return;
    const conditions = conditionsFor(options, length());
    const reads = options.popularity ? new ReadCounts() : undefined;
    const curve = options.lruCurve ? new LruCurve(scaled(conditions.warmup, sample)) : undefined;
    const results = await runTrace({
      ...{ trace, runs, conditions, backends, ownerOf, jobs, reads, curve, onWarning },
      chunks: spool?.chunks() ?? chunks,
      onChunk: (position) =>
        report('simulating', position, spool ? position / length() : trace.done),
    });
    swept.results.push(...results);
    // A file has one curve for each trace: as after a merge, that of the last seed.
    swept.popularity = swept.popularity.filter((entry) => entry.trace !== trace.name);
    if (reads) swept.popularity.push({ trace: trace.name, curve: reads.summary().popularity });
    const slots = caches.filter((cache) => !cache.inBytes).map((cache) => cache.size);
    if (curve)
      swept.lruCurves.push({
        trace: trace.name,
        ...conditions,
        curve: curve.points(slots, sample),
      });
  } finally {
    spool?.close();
  }
}

/** Identifies a sweep by all that shapes its results, so that strangers' shards never merge. */
function digest(input: TraceInput, options: SimulateOptions): string {
  const shaping = Object.entries(options)
    .filter(([name, value]) => !['jobs', 'shard', 'signal'].includes(name) && value !== undefined)
    .filter(([, value]) => typeof value !== 'function')
    .sort(([left], [right]) => (left < right ? -1 : 1));
  return createHash('sha256')
    .update(JSON.stringify([input, shaping]))
    .digest('hex')
    .slice(0, 16);
}

function checkRereadable(input: TraceInput): void {
  const isStream = (path: string): boolean =>
    path === '-' || (existsSync(path) && !statSync(path).isFile() && !statSync(path).isDirectory());
  const stream = [input].flat().find(isStream);
  if (stream !== undefined)
    throw new InputError(
      `each seed reads the trace anew, and ${stream} can be read only once; save it to a file`,
    );
}

/** Runs every policy at every size. Each trace is decoded once for each seed. */
export async function simulate(input: TraceInput, given: SimulateOptions = {}): Promise<Results> {
  checkOptions(given, {});
  const seeds = [given.seed ?? DEFAULT_SEED].flat();
  if (seeds.length === 0 || new Set(seeds).size < seeds.length)
    throw new InputError('give at least one seed, and each only once');
  const bySeed = await Promise.all(seeds.map((seed) => settle(given, seed)));
  const options = { ...bySeed[0], ...(seeds.length > 1 && { seed: seeds }) };
  const { shard } = options;
  if (seeds.length > 1) checkRereadable(input);
  const hashText = needsHashes(options.policies, options.backends) ? keyHash : undefined;
  let run = 0;
  const isMine = (): boolean => !shard || run++ % shard.count === shard.index;
  const swept: Swept = { results: [], popularity: [], lruCurves: [] };
  for (const seeded of bySeed) {
    if (seeded !== bySeed[0]) seeded.onReading = undefined;
    const open = (part: TraceInput): Promise<Trace> =>
      Trace.open(part, seeded, options.ownerOf ? new KeyTable() : new DigestTable(hashText));
    const whole = await open(input);
    const traces = options.each ? await Promise.all([input].flat().map(open)) : [whole];
    // Shifting lets go of each trace's keys before the next is read.
    for (let trace; (trace = traces.shift());) await sweep(trace, seeded, isMine, swept);
  }
  const { results, popularity, lruCurves } = swept;
  return {
    version: RESULTS_VERSION,
    ...(shard && { shard: { ...shard, sweep: digest(input, options) } }),
    results,
    ...(popularity.length > 0 && { popularity }),
    ...(lruCurves.length > 0 && { lruCurves }),
  };
}
