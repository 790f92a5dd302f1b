import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { checkInteger, formatCount } from '../common/numbers.js';
import { CHUNK_REQUESTS, type RequestChunk } from '../traces/chunker.js';
import type { ReadCounts } from '../traces/popularity.js';
import type { Trace } from '../traces/trace.js';
import { hashKeys } from './key-hashes.js';
import type { LruCurve } from './lru-curve.js';
import { Pool } from './pool.js';
import { parsePolicy } from './registry.js';
import { isWrite, keyOf } from './requests.js';
import type { Result, RunConditions } from './results.js';
import type { Run } from './run-group.js';
import { doubtAbout, scaled } from './sampling.js';
import type { TimingName } from './timing.js';
import { TraceTally } from './trace-tally.js';

export interface TraceRun {
  trace: Trace;
  chunks: Iterable<RequestChunk> | AsyncIterable<RequestChunk>;
  /** Sizes and the warm-up are for the whole trace, and are scaled to any sample here. */
  runs: readonly Run[];
  conditions: Omit<RunConditions, 'trace'> & { timing: TimingName };
  backends?: number;
  ownerOf?: (key: string) => number;
  jobs?: number;
  reads?: ReadCounts;
  curve?: LruCurve;
  /** May throw, to cancel. */
  onChunk(position: number): void;
  onWarning?: (message: string) => void;
}

function asInTrace(request: number): number {
  return isWrite(request) ? ~keyOf(request) : keyOf(request);
}

function placeKeys(
  { trace, backends = 1 }: TraceRun,
  ownerOf: (key: string) => number,
  first: number,
): Int32Array {
  return Int32Array.from({ length: trace.keys.size - first }, (_, at) =>
    checkInteger(ownerOf(trace.keys.textOf(first + at)), 'what ownerOf returns', {
      min: 0,
      max: backends - 1,
    }),
  );
}

export function needsHashes(policies: readonly string[], backends?: number): boolean {
  return (
    backends !== undefined || policies.some((policy) => parsePolicy(policy).needs === 'hashes')
  );
}

/** Once a chunk has been read. Less work than a chunk's is done before a thread could start. */
function usualJobs({ trace, runs }: TraceRun): number {
  return (trace.requests + trace.writes) * runs.length < CHUNK_REQUESTS
    ? 1
    : availableParallelism();
}

/** Plays one trace, once, through every run. */
export async function runTrace(job: TraceRun): Promise<Result[]> {
  const { trace, runs, conditions, backends, ownerOf } = job;
  const { timing, seed, sample, valueBytes, expiry, pipes, clients, queueing } = conditions;
  const warmup = scaled(conditions.warmup, sample);
  const isHashed = needsHashes(
    runs.map((run) => run.policy),
    backends,
  );
  const needsWeights = runs.some((run) => run.inBytes);
  const scaledRuns = runs.map((run) => ({ ...run, size: scaled(run.size, sample) }));
  const tally = new TraceTally(warmup);
  const setting = { timing, seed, warmup, backends, pipes, clients, queueing, isPlaced: !!ownerOf };
  let pool: Pool | undefined;
  try {
    let keyCount = 0;
    let bytes = 0;
    for await (const { keys: requests, weights } of job.chunks) {
      const newHashes = isHashed ? hashKeys(trace.keys, keyCount) : undefined;
      const newOwners = ownerOf && placeKeys(job, ownerOf, keyCount);
      keyCount = trace.keys.size;
      pool ??= new Pool(scaledRuns, setting, job.jobs ?? usualJobs(job));
      await pool.consume({
        requests,
        keyCount,
        newHashes,
        newOwners,
        ...(needsWeights && { weights }),
      });
      tally.add(requests, keyCount);
      if (needsWeights && sample) bytes += sum(weights);
      job.reads?.add(requests.map(asInTrace), keyCount);
      job.curve?.add(requests, keyCount);
      job.onChunk(tally.position);
      await nextTurn();
    }
    const { position, writes, compulsoryMisses } = tally;
    if (!pool || position - writes <= warmup) {
      throw new InputError(
        trace.requests === 0
          ? `${trace.name} has writes but no reads, so there is no hit ratio; use another trace`
          : `${trace.name} has ${formatCount(position)} requests and no read after the warm-up; shorten --warmup`,
      );
    }
    const objects = scaledRuns.map(({ size, inBytes }) =>
      inBytes ? (size * position) / bytes : size,
    );
    const doubt = doubtAbout(Math.min(...objects), sample);
    if (doubt) job.onWarning?.(doubt);
    const names = runs.map(({ policy }) => parsePolicy(policy).name);
    return (await pool.finish()).map(({ timeline, ...measured }, index) => ({
      trace: trace.name,
      policy: runs[index].policy,
      ...(names[index] && { name: names[index] }),
      size: runs[index].size,
      ...(runs[index].inBytes && { sizeUnit: 'bytes' as const }),
      ...measured,
      writes,
      compulsoryMisses,
      ...conditions,
      ...(valueBytes !== undefined && { cacheable: 1 - tally.tooLarge / measured.requests }),
      ...(expiry && { expiredReads: tally.expired }),
      timeline,
    }));
  } finally {
    await pool?.close();
  }
}
