import { format } from 'd3-format';
import type { FigureAxis, FigureGroup } from '../../common/figure.js';
import { lookInTurn } from './look.js';
import type { Axis, Chart } from './plot.js';

/** Up to this many values of x are each given a tick. */
const MAX_OWN_TICKS = 7;

function figureText(value: number): string {
  const size = Math.abs(value);
  return format(size >= 1e4 ? '.3~s' : size >= 1e-3 || size === 0 ? '.4~r' : '.2~e')(value);
}

function axisOf({ label, log }: FigureAxis, more: Partial<Axis>): Axis {
  return { label, log, tick: figureText, exact: figureText, ...more };
}

export function figureCharts({ method, figures }: FigureGroup): Chart[] {
  return figures.map(({ id, title, x, y, series }) => {
    const stops = [...new Set(series.flatMap(({ points }) => points.map(([at]) => at)))];
    return {
      id,
      title,
      context: method,
      x: axisOf(x, x.log && stops.length <= MAX_OWN_TICKS ? { ticks: stops } : {}),
      y: axisOf(y, y.log ? {} : { includes: [0] }),
      series: series.map(({ name, points }, turn) => ({
        name,
        look: lookInTurn(turn),
        // An error of 0 has no place on a log scale.
        points: points.filter(([, value]) => !y.log || value > 0),
      })),
    };
  });
}
