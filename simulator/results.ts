import { toCsv } from '../common/csv.js';

export const RESULTS_VERSION = 1;

export interface TimelinePoint {
  /** Reads and writes up to the window's end, the warm-up included. */
  position: number;
  /** Within the window. */
  hitRatio: number;
  /** How far the level is behind the clock at the window's end, in ticks. */
  waterLevel?: number;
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
  timeline: TimelinePoint[];
}

export interface Result extends Measurement {
  trace: string;
  /** With its parameters, as it was given. */
  policy: string;
  /** Slots. */
  size: number;
  writes: number;
  /** Reads of a key that was never read before. */
  compulsoryMisses: number;
  timing: string;
  seed: number;
  /** Reads and writes at the start that are left out of the counts. */
  warmup: number;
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
  return toCsv([CSV_COLUMNS, ...results.map((row) => CSV_COLUMNS.map((column) => row[column]))]);
}
