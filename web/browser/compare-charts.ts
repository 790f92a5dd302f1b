import { sum } from '../../common/arrays.js';
import { groupBy } from '../../common/table.js';
import type { CurvePoint, Result } from '../../simulator/results.js';
import type { PopularityPoint } from '../../traces/popularity.js';
import { byteAxis, countAxis, decimalAxis, sizeAxis } from './charts/axes.js';
import { Color, lookOf } from './charts/look.js';
import type { Axis, Chart, Point, Series } from './charts/plot.js';

/** One trace's results, and what the user has picked among them. */
export interface Selection {
  all: Result[];
  shown: Result[];
  policies: string[];
  sizes: number[];
  baseline: string;
  size: number;
  popularity: PopularityPoint[];
  lruCurve: CurvePoint[];
}

const MAX_LOAD_POINTS = 200;
const NO_LEVEL = 'None of the policies shown has a water level.';

function axisOf({ all, sizes }: Selection): Axis {
  return all[0].sizeUnit ? byteAxis(sizes) : sizeAxis(sizes);
}

function bySize(
  { shown, policies }: Selection,
  measure: (result: Result) => number | undefined,
  scale = 100,
): Series[] {
  return groupBy(shown, (result) => result.policy)
    .map((results) => ({
      name: results[0].policy,
      look: lookOf(results[0].policy, policies),
      points: results
        .map((result): Point => [result.size, scale * (measure(result) ?? NaN)])
        .filter(([, value]) => !Number.isNaN(value))
        .sort(([a], [b]) => a - b),
    }))
    .filter(({ points }) => points.length > 0);
}

function byRank(counts: readonly number[], evenShare: number): Point[] {
  const stride = Math.ceil(counts.length / MAX_LOAD_POINTS);
  return counts
    .toSorted((a, b) => b - a)
    .map((count, at): Point => [at + 1, count / evenShare])
    .filter((_, at) => at % stride === 0);
}

function loadCharts(selection: Selection): Chart[] {
  const { all, shown, policies, sizes, size } = selection;
  const first = all.find((result) => result.load)?.load;
  if (!first) return [];
  const evenShare = sum(first.offered) / first.offered.length;
  const y = decimalAxis('Load (times an even share)', '×', 2, { includes: [0] });
  const uncached = { name: 'no cache', look: { color: Color.Ink, dash: '2 3' } };
  const cached = shown.flatMap(({ policy, size: slots, load }) =>
    load && slots === size
      ? [{ name: policy, look: lookOf(policy, policies), points: byRank(load.served, evenShare) }]
      : [],
  );
  return [
    {
      id: 'load',
      title: `Each backend’s load, at ${axisOf(selection).exact(size)} (dotted: no cache)`,
      x: countAxis('Backend (rank by load)', 'in rank'),
      y,
      series: [...cached, { ...uncached, points: byRank(first.offered, evenShare) }],
    },
    {
      id: 'busiest',
      title: 'The busiest backend’s load (dotted: no cache)',
      x: axisOf(selection),
      y,
      series: [
        ...bySize(selection, ({ load }) => load?.maxLoad, 1),
        { ...uncached, points: sizes.map((slots): Point => [slots, first.maxLoadUncached]) },
      ],
    },
  ];
}

function byteCharts(selection: Selection): Chart[] {
  if (!selection.all[0].sizeUnit) return [];
  return [
    {
      id: 'byte-hit-ratio',
      title: 'Byte hit ratio by size',
      x: axisOf(selection),
      y: decimalAxis('Byte hit ratio (%)', '%', 2),
      series: bySize(selection, (result) => result.byteHitRatio),
    },
  ];
}

function curveCharts(selection: Selection): Chart[] {
  const { all, lruCurve } = selection;
  if (lruCurve.length === 0) return [];
  const points = lruCurve.map(({ size, missRatio }): Point => [size, 100 * missRatio]);
  const others = all[0].sizeUnit ? [] : bySize(selection, (result) => 1 - result.hitRatio);
  return [
    {
      id: 'lru-curve',
      title: 'LRU’s miss ratio at every size',
      x: countAxis('Cache size (slots)', 'slots', { log: true }),
      y: decimalAxis('Miss ratio (%)', '%', 2, { includes: [0] }),
      series: [
        { name: 'lru', look: { color: lookOf('lru', []).color }, points },
        ...others.filter(({ name }) => name !== 'lru'),
      ],
    },
  ];
}

export function compareCharts(selection: Selection): Chart[] {
  const { all, shown, policies, baseline, size, popularity } = selection;
  const x = axisOf(selection);
  const hitRatio = decimalAxis('Hit ratio (%)', '%', 2);
  const baselineAt = (slots: number): number =>
    all.find((result) => result.policy === baseline && result.size === slots)?.hitRatio ?? NaN;
  return [
    {
      id: 'hit-ratio',
      title: 'Hit ratio by size',
      x,
      y: hitRatio,
      series: bySize(selection, (result) => result.hitRatio),
    },
    ...byteCharts(selection),
    {
      id: 'gain',
      title: `Gain over ${baseline}`,
      x,
      y: decimalAxis('Gain (percentage points)', ' points', 2, { includes: [0] }),
      // The ceiling is so far above the rest that it would flatten them.
      series: bySize(selection, (result) =>
        result.policy === 'belady' ? undefined : result.hitRatio - baselineAt(result.size),
      ),
    },
    {
      id: 'over-time',
      title: `Hit ratio over time, at ${x.exact(size)}`,
      x: countAxis('Position in the trace (requests)', 'requests', { includes: [0] }),
      y: hitRatio,
      series: shown
        .filter((result) => result.size === size)
        .map(({ policy, timeline }) => ({
          name: policy,
          look: lookOf(policy, policies),
          points: timeline.map((point): Point => [point.position, 100 * point.hitRatio]),
        })),
    },
    ...curveCharts(selection),
    {
      id: 'popularity',
      title: 'Popularity of the keys',
      x: countAxis('Key (rank by reads)', 'in rank', { log: true }),
      y: countAxis('Popularity (reads)', 'reads', { log: true }),
      series: [
        {
          name: 'all keys',
          look: { color: Color.Grey },
          points: popularity.map(({ rank, reads }): Point => [rank, reads]),
        },
      ],
      empty: 'Simulate with --popularity to see this.',
    },
    {
      id: 'overhead',
      title: 'Control overhead',
      x,
      y: decimalAxis('Messages (% of packets)', '%', 4, { log: true }),
      series: bySize(selection, (result) => result.controlOverhead || undefined),
      empty: NO_LEVEL,
    },
    {
      id: 'rank-error',
      title: 'Rank error of the water level',
      x,
      y: decimalAxis('Mean relative error (%)', '%', 2, { includes: [0] }),
      series: bySize(selection, (result) => result.rankError),
      empty: NO_LEVEL,
    },
    ...loadCharts(selection),
  ];
}
