import { sum } from '../../common/arrays.js';
import { groupBy } from '../../common/table.js';
import { estimate } from '../../simulator/interval.js';
import type { Result } from '../../simulator/results.js';
import { type Measure, type Pooled, seedsOf } from '../../simulator/seeds.js';
import { formatSize } from '../../simulator/units.js';
import { byteAxis, countAxis, decimalAxis, sizeAxis } from './axes.js';
import { Color, lookOf } from './look.js';
import type { Axis, Chart, Point, Series } from './plot.js';
import { type Selection, summaryOf } from './selection.js';

const MAX_LOAD_POINTS = 200;
const NO_LEVEL = 'None of the policies shown has a water level.';

function axisOf({ all, sizes }: Selection): Axis {
  return all[0].sizeUnit ? byteAxis(sizes) : sizeAxis(sizes);
}

function pointOf(x: number, runs: readonly Result[], measure: Measure, scale = 100): Point {
  const { mean = NaN, margin } = estimate(runs, measure) ?? {};
  return [x, scale * mean, margin && scale * margin];
}

/** For the results of one policy. */
function seriesOf({ policies }: Selection, results: Pooled[], points: Point[]): Series {
  const runs = results.flatMap((result) => result.runs).filter((run) => run.parameters);
  const alike = groupBy(runs, (run) => run.parameters ?? '');
  const tuned = alike.map(
    (group) =>
      `${group[0].parameters ?? ''} at ${[...new Set(group.map(formatSize))].join(' and ')}`,
  );
  const [{ label, policy }] = results;
  const parameters = [...(label.includes(policy) ? [] : [policy]), ...tuned].join('; ');
  return { name: label, look: lookOf(policy, policies), points, parameters };
}

function bySize(selection: Selection, measure: Measure, scale?: number): Series[] {
  return groupBy(selection.shown, (result) => result.label).flatMap((results) => {
    const points = results
      .map(({ size, runs }) => pointOf(size, runs, measure, scale))
      .filter(([, value]) => !Number.isNaN(value))
      .sort(([a], [b]) => a - b);
    return points.length > 0 ? [seriesOf(selection, results, points)] : [];
  });
}

/** A line for each policy at the chosen size, and a word on those that were not run at it. */
function atSize(
  selection: Selection,
  pointsOf: (result: Pooled) => Point[],
): Pick<Chart, 'series' | 'note'> {
  const here = selection.shown.filter(({ size }) => size === selection.size);
  const absent = new Set(selection.shown.map(({ label }) => label));
  for (const { label } of here) absent.delete(label);
  return {
    series: here.map((result) => seriesOf(selection, [result], pointsOf(result))),
    note: absent.size > 0 ? `Not run at this size: ${[...absent].join(', ')}.` : undefined,
  };
}

function byRank({ runs, load }: Pooled, side: 'served' | 'offered'): Point[] {
  const sorted = new Map(
    runs.map((run) => {
      const { offered = [], [side]: counts = [] } = run.load ?? {};
      const evenShare = sum(offered) / offered.length;
      return [run, counts.map((count) => count / evenShare).sort((a, b) => b - a)];
    }),
  );
  const ranks = [...(load?.offered.keys() ?? [])];
  const stride = Math.ceil(ranks.length / MAX_LOAD_POINTS);
  return ranks
    .filter((rank) => rank % stride === 0)
    .map((rank) => pointOf(rank + 1, runs, (run) => sorted.get(run)?.[rank], 1));
}

function loadCharts(selection: Selection): Chart[] {
  const { all, sizes, size } = selection;
  const [first] = all;
  if (!first.load) return [];
  const y = decimalAxis('Load (times an even share)', '×', 2, { includes: [0] });
  const uncached = { name: 'no cache', look: { color: Color.Ink, dash: '2 3' } };
  const { series, note } = atSize(selection, (result) => byRank(result, 'served'));
  const busiest = sizes.map((at) =>
    pointOf(at, first.runs, ({ load }) => load?.maxLoadUncached, 1),
  );
  return [
    {
      id: 'load',
      title: `Each backend’s load, at ${axisOf(selection).exact(size)} (dotted: no cache)`,
      x: countAxis('Backend (rank by load)', 'in rank', {
        ticks: first.load.offered.map((_, at) => at + 1),
      }),
      y,
      series: [...series, { ...uncached, points: byRank(first, 'offered') }],
      note,
    },
    {
      id: 'busiest',
      title: 'The busiest backend’s load (dotted: no cache)',
      x: axisOf(selection),
      y,
      series: [
        ...bySize(selection, ({ load }) => load?.maxLoad, 1),
        { ...uncached, points: busiest },
      ],
    },
  ];
}

/** Each run is set against the baseline's with the same seed, which had the same requests. */
function gainChart(selection: Selection): Chart {
  const { all, shown, baseline } = selection;
  const bases = all.filter(({ label }) => label === baseline).flatMap(({ runs }) => runs);
  const baseOf = (run: Result): Result | undefined =>
    bases.find(({ size, seed }) => size === run.size && seed === run.seed);
  const lacking = shown.flatMap(({ runs }) => runs).filter((run) => !baseOf(run));
  const where = (run: Result): string =>
    formatSize(run) + (bases.some(({ size }) => size === run.size) ? ` with seed ${run.seed}` : '');
  const places = [...new Set(lacking.map(where))].join(' or ');
  const notes = [
    places && `${baseline} was not run at ${places}, so the runs there are left out.`,
    shown.some(({ policy }) => policy === 'belady') &&
      'belady is left out, since it would flatten the rest.',
  ];
  return {
    id: 'gain',
    title: `Gain over ${baseline}`,
    x: axisOf(selection),
    y: decimalAxis('Gain (percentage points)', ' points', 2, { includes: [0] }),
    series: bySize(selection, (run) => {
      const base = run.policy === 'belady' ? undefined : baseOf(run);
      return base && run.hitRatio - base.hitRatio;
    }),
    note: notes.filter(Boolean).join(' '),
  };
}

function oneSeedNote({ all }: Selection): string | undefined {
  return seedsOf(all).length > 1 ? 'The grey curve is that of one seed.' : undefined;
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
      note: oneSeedNote(selection),
      series: [
        { name: 'lru', look: { color: lookOf('lru', []).color }, points },
        ...others.filter(({ name }) => name !== 'lru'),
      ],
    },
  ];
}

export function compareCharts(selection: Selection): Chart[] {
  const { all, size, popularity } = selection;
  const x = axisOf(selection);
  const hitRatio = decimalAxis('Hit ratio (%)', '%', 2);
  const charts: Chart[] = [
    {
      id: 'hit-ratio',
      title: 'Hit ratio by size',
      x,
      y: hitRatio,
      series: bySize(selection, (result) => result.hitRatio),
    },
    ...byteCharts(selection),
    gainChart(selection),
    {
      id: 'over-time',
      title: `Hit ratio over time, at ${x.exact(size)}`,
      x: countAxis('Position in the trace (requests)', 'requests', { includes: [0] }),
      y: hitRatio,
      ...atSize(selection, ({ timeline, runs }) =>
        timeline.map(({ position }, at) =>
          pointOf(position, runs, (run) => run.timeline.at(at)?.hitRatio),
        ),
      ),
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
      note: popularity.length > 0 ? oneSeedNote(selection) : undefined,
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
  return charts.map((chart) => ({ ...chart, context: `${all[0].trace}: ${summaryOf(all)}` }));
}
