import type { Figure, FigureAxis, FigureGroup, FigureSeries } from '../common/figure.js';
import { formatTable } from '../common/table.js';
import type { Standings } from './race/race.js';

export const SPEED: FigureAxis = { label: 'Millions a second of CPU time' };
export const MEMORY: FigureAxis = { label: 'Memory (KiB)', log: true };
export const ERROR: FigureAxis = { label: 'NRMSE on arrival', log: true };

/** One series for each of `subjects`, with a point at each x. */
export function sweep<T>(
  subjects: Readonly<Record<string, T>>,
  xs: readonly number[],
  measure: (subject: T, x: number, at: number) => number,
): FigureSeries[] {
  return Object.entries(subjects).map(([name, subject]) => ({
    name,
    points: xs.map((x, at) => [x, measure(subject, x, at)]),
  }));
}

/** The speeds from a race, whose settings stand at `xs`. */
export function speeds(standings: Standings, xs: readonly number[]): FigureSeries[] {
  return sweep(standings, xs, (measures, _, at) => measures[at].speed);
}

function figureText(value: number | undefined): string {
  if (value === undefined) return '-';
  const rounded = Number(value.toPrecision(3));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

function valueAt({ points }: FigureSeries, x: number): number | undefined {
  return points.find(([at]) => at === x)?.[1];
}

/** The range of one series over another, wherever both have a value above 0. */
export function ratioRange(ours: FigureSeries, theirs: FigureSeries): string {
  const ratios = ours.points
    .map(([x, value]) => value / (valueAt(theirs, x) ?? NaN))
    .filter((ratio) => ratio > 0 && ratio < Infinity);
  if (ratios.length === 0) return '-';
  return `${figureText(Math.min(...ratios))} to ${figureText(Math.max(...ratios))}`;
}

function describeFigure({ title, x, y, series }: Figure): string {
  const xs = [...new Set(series.flatMap(({ points }) => points.map(([at]) => at)))];
  xs.sort((a, b) => a - b);
  const rows = series.map((line, turn) => [
    line.name,
    ...xs.map((at) => figureText(valueAt(line, at))),
    turn === 0 ? '' : ratioRange(series[0], line),
  ]);
  const table = formatTable([[x.label, ...xs.map(String), 'the first over it'], ...rows]);
  return `${title}. ${y.label}:\n${table}`;
}

/** The plots' figures as text. */
export function describeGroup({ title, method, figures }: FigureGroup): string {
  return [`== ${title} ==\n${method}`, ...figures.map(describeFigure)].join('\n\n');
}
