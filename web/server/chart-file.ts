import { InputError, quote } from '../../common/errors.js';
import { resolveSize } from '../../simulator/amounts.js';
import type { Results } from '../../simulator/results.js';
import { formatSize } from '../../simulator/units.js';
import { chartSvg, compareCharts, comparisonsIn, figureCharts, select } from '../charts.js';

type ChartChoice = Partial<Record<'chart' | 'trace' | 'baseline' | 'size', string>>;

function lacking(what: string, given: string, choices: readonly string[]): InputError {
  const way = choices.length > 0 ? `use ${[...new Set(choices)].join(' | ')}` : 'use another file';
  return new InputError(`the results have no ${what} ${quote(given)}; ${way}`);
}

/** One kind of chart, for each trace. Unlike a link, a command never falls back on another choice. */
export function svgOf(
  file: Results,
  { chart = 'hit-ratio', trace, baseline, size }: ChartChoice,
): string {
  const comparisons = comparisonsIn([file]);
  const chosen = comparisons.filter(({ name, all }) =>
    [undefined, name, all[0].trace].includes(trace),
  );
  if (trace !== undefined && chosen.length === 0)
    throw lacking(
      'trace',
      trace,
      comparisons.map(({ name }) => name),
    );
  const wanted = size === undefined ? undefined : resolveSize(size, 0).size;
  const charts = chosen.flatMap((comparison) => {
    const selection = select(comparison, { baseline, size: wanted });
    const { all, labels, policies } = selection;
    if (baseline !== undefined && ![...labels, ...policies].includes(baseline))
      throw lacking(`run of ${comparison.name} with`, baseline, labels);
    if (size !== undefined && selection.size !== wanted)
      throw lacking(
        `run of ${comparison.name} at`,
        size,
        all.map((run) => formatSize(run).replaceAll(',', '')),
      );
    return compareCharts(selection);
  });
  const drawable = [...charts, ...(file.figures ?? []).flatMap(figureCharts)].filter(({ series }) =>
    series.some(({ points }) => points.length > 0),
  );
  const found = drawable.filter(({ id }) => id === chart);
  if (found.length === 0)
    throw lacking(
      'chart',
      chart,
      drawable.map(({ id }) => id),
    );
  return `${chartSvg(...found)}\n`;
}
