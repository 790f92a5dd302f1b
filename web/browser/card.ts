import { least } from 'd3-array';
import { formatEstimate } from '../../simulator/interval.js';
import { chartCsv, chartSvg } from '../charts/export.js';
import { type Chart, known, MARGIN, plot } from '../charts/plot.js';
import { tag } from '../charts/svg.js';
import { download, drawing, el, swatch } from './dom.js';

const STEPS: Partial<Record<string, number>> = { ArrowLeft: -1, ArrowRight: 1 };

function readout(chart: Chart, at: number): Node[] {
  const rows = chart.series
    .flatMap(({ name, look, points }) =>
      known(points)
        .filter(([x]) => x === at)
        .map(([, mean, margin]) => ({ name, look, mean, margin })),
    )
    .sort((a, b) => b.mean - a.mean)
    .map(({ name, look, ...found }) =>
      el(
        'div',
        {},
        swatch(look),
        el('span', {}, name),
        el(
          'b',
          {},
          formatEstimate(found, (value) => chart.y.exact(value)),
        ),
      ),
    );
  return [el('strong', {}, chart.x.exact(at)), ...rows];
}

/** A titled chart that fits its width, gives exact values by pointer or arrow keys, and exports. */
export class Card {
  readonly element: HTMLElement;
  private readonly heading = el('h2');
  private readonly area = el('div', { className: 'plot', tabIndex: 0, role: 'group' });
  private readonly tip = el('div', { className: 'tip', hidden: true, ariaLive: 'polite' });
  private readonly legend = el('p', { className: 'legend' });
  private readonly note = el('small', { className: 'note' });
  private readonly exports: HTMLElement;
  private pointed?: number;
  private point: (at?: number) => void = () => undefined;

  constructor(
    private chart: Chart,
    private readonly height = 280,
    /** For a chart whose series are not named anywhere else on the page. */
    private readonly hasLegend = false,
  ) {
    const exporter = (kind: string, type: string, write: (chart: Chart) => string): HTMLElement =>
      el(
        'button',
        {
          type: 'button',
          ariaLabel: `Export ${chart.id} as ${kind}`,
          onclick: () => download(`${chart.id}.${kind.toLowerCase()}`, type, write(this.chart)),
        },
        kind,
      );
    this.exports = el(
      'span',
      {},
      exporter('SVG', 'image/svg+xml', chartSvg),
      exporter('CSV', 'text/csv', chartCsv),
    );
    this.element = el(
      'section',
      { className: 'card', id: chart.id },
      el('header', {}, this.heading, this.exports),
      this.area,
      hasLegend && this.legend,
      this.note,
    );
    this.area.onblur = () => this.point();
    // A finger leaves as soon as it is lifted.
    this.area.onpointerleave = ({ pointerType }) => {
      if (pointerType !== 'touch') this.point();
    };
    new ResizeObserver(() => this.show(this.chart)).observe(this.area);
  }

  show(chart: Chart): void {
    const { area, tip, height } = this;
    this.chart = chart;
    this.heading.textContent = chart.title;
    this.note.textContent = chart.note ?? '';
    if (this.hasLegend)
      this.legend.replaceChildren(
        ...chart.series.map(({ name, look }) => el('span', {}, swatch(look), name)),
      );
    area.ariaLabel = `${chart.title}. The arrow keys read out its values.`;
    area.style.height = `${height}px`;
    const stops = [
      ...new Set(chart.series.flatMap(({ points }) => known(points).map(([x]) => x))),
    ].sort((a, b) => a - b);
    this.exports.hidden = stops.length === 0;
    if (stops.length === 0 || area.clientWidth === 0) {
      area.replaceChildren(
        el('p', { className: 'empty' }, chart.empty ?? 'Switch a policy on to see it here.'),
      );
      return;
    }
    const { markup, x } = plot(chart, area.clientWidth, height);
    const faint = tag('path', { stroke: 'currentColor', 'stroke-opacity': 0.35 });
    const svg = drawing(area.clientWidth, height, markup + faint);
    // The tip stays in place, or a screen reader would lose it at each poll.
    if (tip.parentNode) area.firstChild?.replaceWith(svg);
    else area.replaceChildren(svg, tip);
    const nearest = (left: number): number | undefined =>
      least(stops, (stop) => Math.abs(x(stop) - left));
    this.point = (at) => {
      this.pointed = at;
      tip.hidden = at === undefined;
      svg.lastElementChild?.setAttribute(
        'd',
        at === undefined ? '' : `M${x(at)},${MARGIN.top}V${height - MARGIN.bottom}`,
      );
      if (at === undefined) return;
      tip.replaceChildren(...readout(chart, at));
      const beside = x(at) > area.clientWidth / 2 ? x(at) - tip.offsetWidth - 10 : x(at) + 10;
      tip.style.left = `${Math.max(0, Math.min(area.clientWidth - tip.offsetWidth, beside))}px`;
    };
    area.onpointermove = area.onpointerdown = ({ clientX }) =>
      this.point(nearest(clientX - area.getBoundingClientRect().left));
    area.onkeydown = ({ key }) => {
      const step = STEPS[key];
      if (key === 'Escape') this.point();
      if (step)
        this.point(
          stops[Math.max(0, Math.min(stops.length - 1, stops.indexOf(this.pointed ?? NaN) + step))],
        );
    };
    // A live chart's points move at each poll, so the cursor keeps its place and not its point.
    this.point(this.pointed === undefined ? undefined : nearest(x(this.pointed)));
  }
}
