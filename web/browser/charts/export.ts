import { toCsv } from '../../../common/csv.js';
import { swatch } from './look.js';
import { type Chart, MARGIN, plot } from './plot.js';

const WIDTH = 520;
const PLOT_HEIGHT = 320;
const LEGEND_ROW = 18;

/** Black on white, with its own legend, whatever the page's theme. */
export function chartSvg(chart: Chart): string {
  const longest = Math.max(...chart.series.map(({ name }) => name.length));
  const columns = Math.max(1, Math.floor((WIDTH - MARGIN.left) / (40 + 6.2 * longest)));
  const height = PLOT_HEIGHT + LEGEND_ROW * Math.ceil(chart.series.length / columns) + 6;
  const { svg } = plot(chart, WIDTH, PLOT_HEIGHT);
  svg.attr('height', height).attr('viewBox', `0 0 ${WIDTH} ${height}`).attr('color', '#000');
  svg
    .insert('rect', ':first-child')
    .attr('width', WIDTH)
    .attr('height', height)
    .attr('fill', '#fff');
  svg.insert('title', ':first-child').text(chart.title);
  for (const [at, { name, look }] of chart.series.entries()) {
    const left = MARGIN.left + ((at % columns) * (WIDTH - MARGIN.left)) / columns;
    const entry = svg
      .append('g')
      .attr(
        'transform',
        `translate(${left},${PLOT_HEIGHT + LEGEND_ROW * Math.floor(at / columns)})`,
      );
    entry.append(() => swatch(look));
    entry.append('text').attr('x', 31).attr('y', 11).text(name);
  }
  return new XMLSerializer().serializeToString(svg.node() as SVGSVGElement);
}

export function chartCsv({ x, y, series }: Chart): string {
  return toCsv([
    ['series', x.label, y.label],
    ...series.flatMap(({ name, points }) => points.map((point) => [name, ...point])),
  ]);
}
