import { bin } from 'd3-array';
import { formatCount } from '../../common/numbers.js';
import type { RoundReport } from '../../controlplane/controller/status.js';
import { countAxis, decimalAxis } from '../charts/axes.js';
import { Color } from '../charts/look.js';
import type { Chart, Point } from '../charts/plot.js';
import type { Part } from '../page-data.js';
import { type History, historyChart } from './history.js';

export function hitRatioLine(history: History): Point[] {
  return history.line(
    ({ controller }) => controller?.counters,
    (rate) => (100 * rate('hits')) / (rate('hits') + rate('misses')),
  );
}

export function readsLine(history: History): Point[] {
  return history.line(
    ({ controller }) => controller?.counters,
    (rate) => rate('hits') + rate('misses'),
  );
}

export function switchCharts(history: History): Chart[] {
  return [
    historyChart(
      'live-hit-ratio',
      'Hit ratio',
      decimalAxis('Hit ratio (%)', '%', 1, { includes: [0, 100] }),
      { 'Hit ratio': hitRatioLine(history) },
    ),
    historyChart(
      'live-rate',
      'Request rate',
      countAxis('Reads (per second)', 'a second', { includes: [0] }),
      { 'Request rate': readsLine(history) },
    ),
  ];
}

/** One whose store is down fails fast and is asked again, so it would look the busiest and the fastest. */
function servedCounts(backends: readonly Part[], address: string): Part['counts'] {
  return backends.find((part) => part.address === address && part.ready)?.counts;
}

export function backendCharts(history: History): Chart[] {
  const lines = (
    measure: (rate: (name: keyof NonNullable<Part['counts']>) => number) => number,
  ): Record<string, Point[]> =>
    Object.fromEntries(
      (history.lastKnown?.backends ?? []).map(({ name, address }) => [
        name,
        history.line(({ backends }) => servedCounts(backends, address), measure),
      ]),
    );
  const note = 'A line has a gap while its backend is silent or not ready.';
  return [
    historyChart(
      'live-backend-load',
      'Load on each backend',
      countAxis('Requests (per second)', 'a second', { includes: [0] }),
      lines((rate) => rate('requests')),
    ),
    historyChart(
      'live-backend-latency',
      'Latency at each backend',
      decimalAxis('Mean time of a read (ms)', ' ms', 2, { includes: [0] }),
      lines((rate) => (1000 * rate('readSeconds')) / rate('reads')),
    ),
  ].map((chart) => ({ ...chart, note }));
}

export function scoresChart(round: RoundReport | undefined, isLive: boolean): Chart {
  const { emptySlots = 0, ages = [] } = round ?? {};
  const emptiness =
    emptySlots > ages.length
      ? `Most slots are empty: ${formatCount(emptySlots)} of the ${formatCount(emptySlots + ages.length)} that the last round sampled.`
      : undefined;
  const waiting = isLive
    ? 'No round has run yet. One runs after enough misses, or every 10 seconds.'
    : 'The switch’s scores are not known now.';
  // A score is drawn as its lead over the clock, so that hotter is further right.
  const level = -(round?.waterLevel ?? 0);
  const bins = ages.length > 0 ? bin().thresholds(30)(ages.map((age) => -age)) : [];
  const barWidth = Math.max(1, ...bins.map(({ x0 = 0, x1 = 0 }) => x1 - x0));
  const bars = bins.map((scores): Point => [(scores.x0 ?? 0) + barWidth / 2, scores.length]);
  return {
    id: 'scores',
    title: 'Sampled scores (blue may be replaced)',
    x: countAxis('Score (misses ahead of the clock)', 'misses', {
      includes: [level, ...bars.flatMap(([at]) => [at - barWidth / 2, at + barWidth / 2])],
    }),
    y: countAxis('Sampled slots (count)', '', { includes: [0] }),
    series: [
      {
        name: 'protected',
        look: { color: Color.Orange },
        barWidth,
        points: bars.filter(([at]) => at > level),
      },
      {
        name: 'under water',
        look: { color: Color.Blue },
        barWidth,
        points: bars.filter(([at]) => at <= level),
      },
    ],
    rule: { x: level, label: 'water level' },
    note: ages.length > 0 ? emptiness : undefined,
    empty: emptiness ?? waiting,
  };
}
