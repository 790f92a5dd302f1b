import { toCsv } from '../../common/csv.js';
import { swatchMarkup } from './look.js';
import { type Chart, known, plot } from './plot.js';
import { escaped, svg, tag, text } from './svg.js';

const WIDTH = 560;
const EDGE = 12;
const PLOT_HEIGHT = 320;
/** Of a letter's height. With no browser to measure text, this errs on the wide side. */
const LETTER_WIDTH = 0.6;

function wrapped(words: string, fontSize: number, room: number): string[] {
  const most = Math.floor(room / (LETTER_WIDTH * fontSize));
  return words.match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S{${most}}`, 'gsu')) ?? [];
}

/** One above the other, in black on white whatever the page's theme, each with all that explains it. */
export function chartSvg(...charts: Chart[]): string {
  const parts: string[] = [];
  let top = 0;
  const place = (left: number, markup: string): void =>
    void parts.push(tag('g', { transform: `translate(${left},${top})` }, markup));
  const write = (words: string, size: number, left = EDGE, more = {}): void => {
    for (const line of wrapped(words, size, WIDTH - EDGE - left)) {
      parts.push(text(line, { x: left, y: top + size, 'font-size': size, ...more }));
      top += size + 4;
    }
  };
  for (const chart of charts) {
    const { title, context = '', note = '', series } = chart;
    top += EDGE;
    write(title, 14, EDGE, { 'font-weight': 'bold' });
    write(context, 11);
    place(0, plot(chart, WIDTH, PLOT_HEIGHT).markup);
    top += PLOT_HEIGHT;
    const longest = Math.max(...series.map(({ name }) => name.length));
    const columns = Math.max(
      1,
      Math.floor((WIDTH - 2 * EDGE) / (44 + 12 * LETTER_WIDTH * longest)),
    );
    for (const [at, { name, look }] of series.entries()) {
      const left = EDGE + ((at % columns) * (WIDTH - 2 * EDGE)) / columns;
      if (at % columns > 0) top -= 16;
      place(left, swatchMarkup(look));
      write(name.trim() || '-', 12, left + 31);
    }
    top += 4;
    write(note, 11);
    for (const { name, parameters } of series) if (parameters) write(`${name}: ${parameters}`, 10);
  }
  const title = charts.map((chart) => [chart.title, chart.context].filter(Boolean).join('. '));
  const height = top + EDGE;
  const paper = tag('rect', { width: WIDTH, height, fill: '#fff' });
  return svg(
    WIDTH,
    height,
    { color: '#000' },
    tag('title', {}, escaped(title.join(' '))),
    paper,
    ...parts,
  );
}

export function chartCsv({ x, y, series, title, context }: Chart): string {
  return toCsv([
    ['series', x.label, y.label, '95% interval (±)', 'parameters', 'chart', 'context'],
    ...series.flatMap(({ name, points, parameters }) =>
      known(points).map(([at, value, margin]) => [
        name,
        at,
        value,
        margin,
        parameters,
        title,
        context,
      ]),
    ),
  ]);
}
