import { toCsv } from '../common/csv.js';
import type { PopularityPoint } from '../traces/popularity.js';

export const RESULTS_VERSION = 1;

export interface TimelinePoint {
  /** Reads and writes up to the window's end, the warm-up included. */
  position: number;
  /** Within the window. */
  hitRatio: number;
  /** How far the level is behind the clock at the window's end, in ticks. */
  waterLevel?: number;
}

/** A load is a backend's requests over an even share of all of them, hits included. */
export interface ClusterLoad {
  /** By backend: the requests that reached it, and those that would have with no cache. */
  served: number[];
  offered: number[];
  maxLoad: number;
  maxLoadUncached: number;
  /** The request rate at which the busiest backend is full, in multiples of one backend's capacity. */
  throughput: number;
}

/** Everything but `timeline` counts from the end of the warm-up. */
export interface Measurement {
  /** Reads. */
  requests: number;
  hits: number;
  /** From 0 to 1. */
  hitRatio: number;
  rounds?: number;
  /** Control messages over data packets. */
  controlOverhead?: number;
  /** The mean of |r̂ − r| / r, where r slots should be above water and r̂ are. */
  rankError?: number;
  load?: ClusterLoad;
  timeline: TimelinePoint[];
}

export interface Result extends Measurement {
  trace: string;
  /** With its parameters, as it was given. */
  policy: string;
  /** Where they differ from size to size, and so are kept out of `policy`. */
  parameters?: string;
  /** Slots. */
  size: number;
  writes: number;
  /** Reads of a key that was never read before. */
  compulsoryMisses: number;
  timing: string;
  seed: number;
  /** Reads and writes at the start that are left out of the counts. */
  warmup: number;
  /** With a limit on values: that limit, and the share of the reads that are within it. */
  valueBytes?: number;
  cacheable?: number;
}

export interface Shard {
  /** From 0. */
  index: number;
  count: number;
}

export interface Results {
  version: typeof RESULTS_VERSION;
  /** Only in part of a sweep. `sweep` is a digest of the arguments. */
  shard?: Shard & { sweep: string };
  results: Result[];
  popularity?: { trace: string; curve: PopularityPoint[] }[];
}

/** Results are comparable only under the same conditions. */
export function conditionsOf({ trace, timing, seed, warmup, valueBytes }: Result): string {
  return JSON.stringify([
    trace,
    timing,
    seed,
    warmup,
    ...(valueBytes === undefined ? [] : [valueBytes]),
  ]);
}

const CSV_COLUMNS = [
  'trace',
  'policy',
  'size',
  'requests',
  'hits',
  'hitRatio',
  'writes',
  'compulsoryMisses',
  'rounds',
  'controlOverhead',
  'rankError',
  'timing',
  'seed',
  'warmup',
] as const;

export function resultsCsv(results: readonly Result[]): string {
  const loads = results.some(({ load }) => load)
    ? (['maxLoad', 'maxLoadUncached', 'throughput'] as const)
    : [];
  const columns = results.some(({ valueBytes }) => valueBytes !== undefined)
    ? ([...CSV_COLUMNS, 'valueBytes', 'cacheable'] as const)
    : CSV_COLUMNS;
  return toCsv([
    [...columns, ...loads],
    ...results.map((row) => [
      ...columns.map((column) => row[column]),
      ...loads.map((column) => row.load?.[column]),
    ]),
  ]);
}
