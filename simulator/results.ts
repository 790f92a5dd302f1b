import type { FigureGroup } from '../common/figure.js';
import type { Percentiles } from '../common/latencies.js';
import { formatCount } from '../common/numbers.js';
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

/** Requests arrive at random, and each backend has a queue. */
export interface Queueing {
  /** Requests a second, to the whole cluster. */
  rate: number;
  /** Requests a second that one backend serves, each in the same time. */
  serviceRate: number;
  /** What a hit takes, and what the network and the hosts add to any other request. */
  hitDelayMs?: number;
  missDelayMs?: number;
}

export interface Service {
  /** The rate at which the busiest backend is full. */
  capacity: number;
  /** Requests a second that were answered. */
  throughput: number;
  /** For want of room in a queue. They have no latency. */
  dropped: number;
  latencyMs: Percentiles;
}

export interface Layout {
  /** The backends in each of a switch's pipes. Each pipe that has any has a cache of the full size. */
  pipes?: readonly number[];
  /** With `pipes`: the relative shares of the requests that enter each. The default is even. */
  clients?: readonly number[];
}

export interface PipeTraffic {
  /** For the keys that each pipe owns. `requests` are reads, and without any there is no ratio. */
  byPipe: { requests: number; writes: number; hits: number; hitRatio?: number }[];
  /** The share of all reads and writes that enter another pipe than their key's. */
  recirculated: number;
  /** The largest share of all reads and writes that one pipe's recirculation port carries. */
  busiestPort: number;
}

/** Everything but `timeline` counts from the end of the warm-up. */
export interface Measurement {
  /** Reads. */
  requests: number;
  hits: number;
  /** From 0 to 1. */
  hitRatio: number;
  /** For a cache in bytes: the bytes of the reads that hit, over those of all reads. */
  byteHitRatio?: number;
  rounds?: number;
  /** Control messages over data packets. */
  controlOverhead?: number;
  /** The mean of |r̂ − r| / r, where r slots should be above water and r̂ are. */
  rankError?: number;
  load?: ClusterLoad;
  /** With `queueing`: with this cache, and with none. */
  service?: Service;
  serviceUncached?: Service;
  pipeTraffic?: PipeTraffic;
  timeline: TimelinePoint[];
}

/** Results are comparable only where all of these are the same. */
export interface RunConditions extends Layout {
  trace: string;
  /** Of an upload's bytes and the format chosen for it, since its name says little. */
  digest?: string;
  timing: string;
  seed: number;
  /** Reads and writes at the start that are left out of the counts, before any sampling. */
  warmup: number;
  /** Reads of larger values passed the cache by. */
  valueBytes?: number;
  /** Absent for `invalidate`. */
  onWrite?: string;
  expiry?: boolean;
  /** The share of the keys that was kept. Sizes stand for the whole trace, and counts are the sample's. */
  sample?: number;
  limit?: number;
  queueing?: Queueing;
}

export interface Result extends RunConditions, Measurement {
  /** With its parameters, as it was given. */
  policy: string;
  /** What a plug-in calls itself, with those parameters. */
  name?: string;
  /** Where they differ from size to size, and so are kept out of `policy`. */
  parameters?: string;
  /** Slots, unless `sizeUnit` is there. */
  size: number;
  sizeUnit?: 'bytes';
  writes: number;
  /** Reads of a key that was never read or stored before. */
  compulsoryMisses: number;
  /** With `valueBytes`: the share of the reads that are within it. */
  cacheable?: number;
  /** With `expiry`: the reads that came after their key's TTL had run out. */
  expiredReads?: number;
}

export interface CurvePoint {
  /** Slots. */
  size: number;
  hits: number;
  missRatio: number;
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
  lruCurves?: (RunConditions & { curve: CurvePoint[] })[];
  /** Plots that were made beside the results. */
  figures?: FigureGroup[];
}

/** The same text for results that are comparable. */
export function conditionsOf(conditions: RunConditions): string {
  const { trace, timing, seed, warmup, valueBytes } = conditions;
  return JSON.stringify([
    trace,
    timing,
    seed,
    warmup,
    ...(valueBytes === undefined ? [] : [valueBytes]),
    ...departuresOf(conditions),
  ]);
}

/** In words, how the trace was played, where that is not the default. */
export function departuresOf(conditions: RunConditions): string[] {
  const { onWrite, expiry, sample, limit, pipes, clients, queueing, digest } = conditions;
  return [
    ...(digest === undefined ? [] : [`contents ${digest}`]),
    ...(onWrite === undefined ? [] : [`${onWrite} on write`]),
    ...(expiry ? ['with expiry'] : []),
    ...(sample === undefined ? [] : [`a sample of ${sample} of the keys`]),
    ...(limit === undefined ? [] : [`a limit of ${formatCount(limit)} requests`]),
    ...(pipes ? [`pipes with ${pipes.join()} backends`] : []),
    ...(clients ? [`clients in shares of ${clients.join()}`] : []),
    ...(queueing ? queueingInWords(queueing) : []),
  ];
}

function queueingInWords({
  rate,
  serviceRate,
  hitDelayMs = 0,
  missDelayMs = 0,
}: Queueing): string[] {
  return [
    `${rate} requests a second`,
    `backends that serve ${serviceRate}`,
    ...(hitDelayMs + missDelayMs > 0 ? [`base delays of ${hitDelayMs} and ${missDelayMs} ms`] : []),
  ];
}
