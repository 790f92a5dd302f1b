import { ascending } from 'd3-array';
import { formatCount } from '../common/numbers.js';
import { percent } from '../common/table.js';
import { type Result, resultsCsv } from '../simulator/results.js';
import { changeView, viewState } from './address-bar.js';
import { download, el } from './dom.js';

const COLUMNS: [
  key: 'policy' | 'size' | 'hitRatio' | 'hits' | 'rounds' | 'controlOverhead' | 'rankError',
  string,
  (result: Result) => string,
][] = [
  [
    'policy',
    'Policy',
    ({ policy, parameters }) => (parameters ? `${policy}:${parameters}` : policy),
  ],
  ['size', 'Slots', ({ size }) => formatCount(size)],
  ['hitRatio', 'Hit ratio', ({ hitRatio }) => percent(hitRatio)],
  ['hits', 'Hits', ({ hits }) => formatCount(hits)],
  ['rounds', 'Rounds', ({ rounds }) => (rounds === undefined ? '-' : formatCount(rounds))],
  ['controlOverhead', 'Overhead', ({ controlOverhead }) => percent(controlOverhead, 4)],
  ['rankError', 'Rank error', ({ rankError }) => percent(rankError, 1)],
];

export function resultsTable(results: readonly Result[]): HTMLElement {
  const sort = viewState().get('sort') ?? 'size';
  const descending = sort.startsWith('-');
  const [sorted] = COLUMNS.find(([key]) => key === sort.replace('-', '')) ?? COLUMNS[1];
  const isBlank = (result: Result): number => Number(result[sorted] === undefined);
  const rows = results.toSorted(
    (a, b) =>
      isBlank(a) - isBlank(b) ||
      (descending ? -1 : 1) * ascending(a[sorted], b[sorted]) ||
      b.hitRatio - a.hitRatio,
  );
  const headings = COLUMNS.map(([key, title]) => {
    const ariaSort = key === sorted ? (descending ? 'descending' : 'ascending') : null;
    const onclick = (): void => changeView({ sort: ariaSort === 'ascending' ? `-${key}` : key });
    return el(
      'th',
      { scope: 'col', ariaSort },
      el('button', { id: `sort-${key}`, type: 'button', onclick }, title),
    );
  });
  const body = rows.map((result) =>
    el('tr', {}, ...COLUMNS.map(([, , text]) => el('td', {}, text(result)))),
  );
  const save = el(
    'button',
    {
      type: 'button',
      ariaLabel: 'Export the table as CSV',
      onclick: () => download('results.csv', 'text/csv', resultsCsv(rows)),
    },
    'CSV',
  );
  return el(
    'section',
    { className: 'card' },
    el('header', {}, el('h2', {}, 'Every result'), save),
    el(
      'div',
      { className: 'scroller', tabIndex: 0, id: 'table' },
      el('table', {}, el('thead', {}, el('tr', {}, ...headings)), el('tbody', {}, ...body)),
    ),
  );
}
