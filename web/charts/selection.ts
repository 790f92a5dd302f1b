import { formatCount } from '../../common/numbers.js';
import { groupBy, percent } from '../../common/table.js';
import { estimate } from '../../simulator/interval.js';
import {
  conditionsOf,
  type CurvePoint,
  departuresOf,
  type Results,
} from '../../simulator/results.js';
import { type Pooled, poolingInWords, poolSeeds } from '../../simulator/seeds.js';
import type { PopularityPoint } from '../../traces/popularity.js';

/** The results that may share a chart. */
export interface Comparison {
  /** The trace's, with its conditions where another comparison has the same trace. */
  name: string;
  key: string;
  all: Pooled[];
  /** Those that the results came from. */
  files: Results[];
}

/** A comparison, and what the user has picked in it. */
export interface Selection {
  all: Pooled[];
  shown: Pooled[];
  policies: string[];
  labels: string[];
  sizes: number[];
  /** One of the labels. */
  baseline: string;
  size: number;
  popularity: PopularityPoint[];
  lruCurve: CurvePoint[];
}

function conditionsInWords(all: readonly Pooled[]): string[] {
  const { timing, warmup, valueBytes, load } = all[0];
  return [
    warmup > 0 ? `after a warm-up of ${formatCount(warmup)}` : 'from a cold start',
    `with ${timing} timing`,
    ...(valueBytes === undefined ? [] : [`values up to ${valueBytes} bytes`]),
    ...departuresOf(all[0]),
    ...(load ? [`${load.offered.length} backends`] : []),
  ];
}

export function summaryOf(all: readonly Pooled[]): string {
  const [reads, writes, first] = (['requests', 'writes', 'compulsoryMisses'] as const).map(
    (name) => estimate(all[0].runs, (run) => run[name])?.mean ?? 0,
  );
  const written = writes > 0 ? ` and ${formatCount(writes)} writes` : '';
  const [seeds = `seed ${all[0].seed}`] = poolingInWords(all);
  return `${formatCount(reads)} reads${written} ${[...conditionsInWords(all), seeds].join(', ')}. ${percent(first / (reads || 1), 1)} are first reads, which always miss.`;
}

export function comparisonsIn(files: readonly Results[]): Comparison[] {
  const fileOf = new Map(files.flatMap((file) => file.results.map((run) => [run, file] as const)));
  // Slots and bytes cannot share an axis.
  const keyOf = ({ setting, sizeUnit }: Pooled): string => `${setting} ${sizeUnit ?? 'slots'}`;
  const names = new Set<string>();
  return groupBy(poolSeeds([...fileOf.keys()]), keyOf).map((all) => {
    const { trace, sizeUnit } = all[0];
    const details = [...conditionsInWords(all), ...(sizeUnit ? ['sized in bytes'] : [])].join(', ');
    let name = names.has(trace) ? `${trace} (${details})` : trace;
    for (let turn = 2; names.has(name); turn++) name = `${trace} (${details}) ${turn}`;
    names.add(name);
    const own = new Set(all.flatMap(({ runs }) => runs.map((run) => fileOf.get(run))));
    return { name, key: keyOf(all[0]), all, files: files.filter((file) => own.has(file)) };
  });
}

export function select(
  { all, files }: Comparison,
  picked: { hidden?: string[]; baseline?: string | null; size?: number },
): Selection {
  const sizes = [...new Set(all.map((result) => result.size))].sort((a, b) => a - b);
  const named = (name?: string | null): Pooled | undefined =>
    all.find(({ label }) => label === name) ?? all.find(({ policy }) => policy === name);
  const [first] = all;
  return {
    all,
    shown: all.filter(({ label }) => !picked.hidden?.includes(label)),
    policies: [...new Set(all.map(({ policy }) => policy))],
    labels: [...new Set(all.map(({ label }) => label))],
    sizes,
    baseline: (named(picked.baseline) ?? named('p4lru') ?? named('lru') ?? first).label,
    size: sizes.find((size) => size === picked.size) ?? sizes[Math.min(1, sizes.length - 1)],
    popularity:
      files.flatMap((file) => file.popularity ?? []).findLast(({ trace }) => trace === first.trace)
        ?.curve ?? [],
    lruCurve:
      files
        .flatMap((file) => file.lruCurves ?? [])
        .findLast((entry) => conditionsOf(entry) === conditionsOf(first))?.curve ?? [],
  };
}
