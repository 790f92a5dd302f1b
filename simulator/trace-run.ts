import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../common/errors.js';
import { formatCount } from '../common/numbers.js';
import type { RequestChunk } from '../traces/chunker.js';
import type { ReadCounts } from '../traces/popularity.js';
import type { Trace } from '../traces/trace.js';
import { hashKeys } from './key-hashes.js';
import { Pool } from './pool.js';
import { parsePolicy } from './registry.js';
import type { Result } from './results.js';
import type { Conditions, Run } from './run-group.js';
import { TraceTally } from './trace-tally.js';
import { unmarked } from './value-limit.js';

export interface TraceRun {
  trace: Trace;
  chunks: Iterable<RequestChunk> | AsyncIterable<RequestChunk>;
  runs: readonly Run[];
  conditions: Conditions;
  jobs: number;
  reads?: ReadCounts;
  /** May throw, to cancel. */
  onChunk(position: number): void;
}

/** Plays one trace, once, through every run. */
export async function runTrace(job: TraceRun): Promise<Result[]> {
  const { trace, runs, conditions } = job;
  const { backends, valueBytes, ...reported } = conditions;
  const needsHashes =
    backends !== undefined || runs.some((run) => parsePolicy(run.policy).needs === 'hashes');
  const tally = new TraceTally(conditions.warmup);
  const pool = new Pool(runs, conditions, job.jobs);
  try {
    let keyCount = 0;
    for await (const { keys: requests } of job.chunks) {
      const newHashes = needsHashes ? hashKeys(trace.keys, keyCount) : undefined;
      keyCount = trace.keys.size;
      await pool.consume({ requests, keyCount, newHashes });
      tally.add(requests, keyCount);
      job.reads?.add(valueBytes === undefined ? requests : requests.map(unmarked), keyCount);
      job.onChunk(tally.position);
      await nextTurn();
    }
    const { position, writes, compulsoryMisses } = tally;
    if (position - writes <= conditions.warmup) {
      throw new InputError(
        trace.requests === 0
          ? `${trace.name} has writes but no reads, so there is no hit ratio; use another trace`
          : `${trace.name} has ${formatCount(position)} requests and no read after the warm-up; shorten --warmup`,
      );
    }
    return (await pool.finish()).map(({ timeline, ...measured }, index) => ({
      trace: trace.name,
      ...runs[index],
      ...measured,
      writes,
      compulsoryMisses,
      ...reported,
      ...(valueBytes !== undefined && {
        valueBytes,
        cacheable: 1 - tally.tooLarge / measured.requests,
      }),
      timeline,
    }));
  } finally {
    await pool.close();
  }
}
