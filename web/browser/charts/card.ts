import { least } from 'd3-array';
import { download, el } from '../dom.js';
import { chartCsv, chartSvg } from './export.js';
import { swatch } from './look.js';
import { type Chart, MARGIN, plot } from './plot.js';

const STEPS: Partial<Record<string, number>> = { ArrowLeft: -1, ArrowRight: 1 };

function readout(chart: Chart, at: number): Node[] {
  const rows = chart.series
    .flatMap(({ name, look, points }) =>
      points.filter(([x]) => x === at).map(([, value]) => ({ name, look, value })),
    )
    .sort((a, b) => b.value - a.value)
    .map(({ name, look, value }) =>
      el('div', {}, swatch(look), el('span', {}, name), el('b', {}, chart.y.exact(value))),
    );
  return [el('strong', {}, chart.x.exact(at)), ...rows];
}

/** A titled chart that fits its width, gives exact values by pointer or arrow keys, and exports. */
export class Card {
  readonly element: HTMLElement;
  private readonly heading = el('h2');
  private readonly area = el('div', { className: 'plot', tabIndex: 0, role: 'group' });
  private readonly tip = el('div', { className: 'tip', hidden: true, ariaLive: 'polite' });
  private readonly exports: HTMLElement;
  private pointed?: number;
  private point: (at?: number) => void = () => undefined;

  constructor(
    private chart: Chart,
    private readonly height = 280,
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
    );
    this.area.onpointerleave = this.area.onblur = () => this.point();
    new ResizeObserver(() => this.show(this.chart)).observe(this.area);
  }

  /** For a chart whose series are not named anywhere else on the page. */
  addLegend(): void {
    const entries = this.chart.series.map(({ name, look }) => el('span', {}, swatch(look), name));
    this.element.append(el('p', { className: 'legend' }, ...entries));
  }

  show(chart: Chart): void {
    const { area, tip, height } = this;
    this.chart = chart;
    this.heading.textContent = chart.title;
    area.ariaLabel = `${chart.title}. The arrow keys read out its values.`;
    area.style.height = `${height}px`;
    const stops = [...new Set(chart.series.flatMap(({ points }) => points.map(([x]) => x)))].sort(
      (a, b) => a - b,
    );
    this.exports.hidden = stops.length === 0;
    if (stops.length === 0 || area.clientWidth === 0) {
      area.replaceChildren(
        el('p', { className: 'empty' }, chart.empty ?? 'Switch a policy on to see it here.'),
      );
      return;
    }
    const { svg, x } = plot(chart, area.clientWidth, height);
    const cursor = svg.append('path').attr('stroke', 'currentColor').attr('stroke-opacity', 0.35);
    area.replaceChildren(svg.node() as SVGSVGElement, tip);
    this.point = (at) => {
      this.pointed = at;
      tip.hidden = at === undefined;
      cursor.attr(
        'd',
        at === undefined ? null : `M${x(at)},${MARGIN.top}V${height - MARGIN.bottom}`,
      );
      if (at === undefined) return;
      tip.replaceChildren(...readout(chart, at));
      const beside = x(at) > area.clientWidth / 2 ? x(at) - tip.offsetWidth - 10 : x(at) + 10;
      tip.style.left = `${Math.max(0, Math.min(area.clientWidth - tip.offsetWidth, beside))}px`;
    };
    area.onpointermove = area.onpointerdown = ({ clientX }) => {
      const offset = clientX - area.getBoundingClientRect().left;
      this.point(least(stops, (stop) => Math.abs(x(stop) - offset)));
    };
    area.onkeydown = ({ key }) => {
      const step = STEPS[key];
      if (key === 'Escape') this.point();
      if (step)
        this.point(
          stops[Math.max(0, Math.min(stops.length - 1, stops.indexOf(this.pointed ?? NaN) + step))],
        );
    };
    this.point(stops.find((stop) => stop === this.pointed));
  }
}
