import type { FigureGroup } from '../../common/figure.js';
import { figureCharts } from '../charts/figure-charts.js';
import { Card } from './card.js';
import { el } from './dom.js';

/** Plots that an experiment has made. */
export class FiguresView {
  readonly element = el('div');
  private readonly known = new Set<string>();

  get isEmpty(): boolean {
    return this.known.size === 0;
  }

  add(groups: readonly FigureGroup[] = []): void {
    for (const group of groups) {
      if (this.known.has(JSON.stringify(group))) continue;
      this.known.add(JSON.stringify(group));
      const cards = figureCharts(group).map((chart) => new Card(chart, undefined, true).element);
      this.element.append(
        el('h2', {}, group.title),
        el('p', { className: 'summary' }, group.method),
        el('div', { className: 'grid' }, ...cards),
      );
    }
  }

  show(): void {
    // Each card draws itself once it has a width.
  }
}
