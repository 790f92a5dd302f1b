import { decimalAxis } from '../charts/axes.js';
import { lookInTurn } from '../charts/look.js';
import type { Axis, Chart, Point } from '../charts/plot.js';

export const WINDOW_SECONDS = 120;

/** Each line's points are seconds from now. A value of NaN is left out. */
export function historyChart(
  id: string,
  title: string,
  y: Axis,
  lines: Record<string, Point[]>,
): Chart {
  const x = decimalAxis('Time (seconds from now)', ' s', 0, { includes: [-WINDOW_SECONDS, 0] });
  const series = Object.entries(lines).map(([name, points], turn) => ({
    name,
    look: { color: lookInTurn(turn).color, dash: turn < 7 ? undefined : '5 2' },
    points: points.filter(([, value]) => !Number.isNaN(value)),
  }));
  return { id, title, x, y, series, empty: 'Waiting for reads.' };
}
