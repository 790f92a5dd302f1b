import { format } from 'd3-format';
import type { Figure, FigureAxis, FigureGroup } from '../../common/figure.js';
import { Card } from './charts/card.js';
import { lookInTurn } from './charts/look.js';
import type { Axis, Chart } from './charts/plot.js';
import { el } from './dom.js';

/** Up to this many values of x are each given a tick. */
const MAX_OWN_TICKS = 7;

function figureText(value: number): string {
  const size = Math.abs(value);
  return format(size >= 1e4 ? '.3~s' : size >= 1e-3 || size === 0 ? '.4~r' : '.2~e')(value);
}

function axisOf({ label, log }: FigureAxis, more: Partial<Axis>): Axis {
  return { label, log, tick: figureText, exact: figureText, ...more };
}

function chartOf({ id, title, x, y, series }: Figure): Chart {
  const stops = [...new Set(series.flatMap(({ points }) => points.map(([at]) => at)))];
  return {
    id,
    title,
    x: axisOf(x, x.log && stops.length <= MAX_OWN_TICKS ? { ticks: stops } : {}),
    y: axisOf(y, y.log ? {} : { includes: [0] }),
    series: series.map(({ name, points }, turn) => ({
      name,
      look: lookInTurn(turn),
      // An error of 0 has no place on a log scale.
      points: points.filter(([, value]) => !y.log || value > 0),
    })),
  };
}

function cardOf(figure: Figure): HTMLElement {
  const chart = chartOf(figure);
  const card = new Card(chart);
  card.addLegend();
  return card.element;
}

/** Plots that an experiment has made. */
export class FiguresView {
  readonly element = el('div');

  constructor(public groups: readonly FigureGroup[] = []) {}

  show(): void {
    if (this.element.hasChildNodes()) return;
    for (const { title, method, figures } of this.groups) {
      this.element.append(
        el('h2', {}, title),
        el('p', { className: 'summary' }, method),
        el('div', { className: 'grid' }, ...figures.map(cardOf)),
      );
    }
  }
}
