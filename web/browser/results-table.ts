import { ascending } from 'd3-array';
import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';
import { type Result, resultsCsv } from '../../simulator/results.js';
import { formatSize } from '../../simulator/units.js';
import { changeView, viewState } from './address-bar.js';
import { download, el } from './dom.js';

type Column = [
  key:
    | 'policy'
    | 'size'
    | 'hitRatio'
    | 'byteHitRatio'
    | 'hits'
    | 'rounds'
    | 'controlOverhead'
    | 'rankError',
  string,
  (result: Result) => string,
];

const SLOT_COLUMNS: Column[] = [
  [
    'policy',
    'Policy',
    ({ policy, parameters }) => (parameters ? `${policy}:${parameters}` : policy),
  ],
  ['size', 'Slots', formatSize],
  ['hitRatio', 'Hit ratio', ({ hitRatio }) => percent(hitRatio)],
  ['hits', 'Hits', ({ hits }) => formatCount(hits)],
  ['rounds', 'Rounds', ({ rounds }) => (rounds === undefined ? '-' : formatCount(rounds))],
  ['controlOverhead', 'Overhead', ({ controlOverhead }) => percent(controlOverhead, 4)],
  ['rankError', 'Rank error', ({ rankError }) => percent(rankError, 1)],
];

const [POLICY, , HIT_RATIO, HITS] = SLOT_COLUMNS;
const BYTE_COLUMNS: Column[] = [
  POLICY,
  ['size', 'Size', formatSize],
  HIT_RATIO,
  ['byteHitRatio', 'Byte hit ratio', ({ byteHitRatio }) => percent(byteHitRatio)],
  HITS,
];

export function resultsTable(results: readonly Result[]): HTMLElement {
  const columns = results.some(({ sizeUnit }) => sizeUnit) ? BYTE_COLUMNS : SLOT_COLUMNS;
  const sort = viewState().get('sort') ?? 'size';
  const descending = sort.startsWith('-');
  const [sorted] = columns.find(([key]) => key === sort.replace('-', '')) ?? columns[1];
  const isBlank = (result: Result): number => Number(result[sorted] === undefined);
  const rows = results.toSorted(
    (a, b) =>
      isBlank(a) - isBlank(b) ||
      (descending ? -1 : 1) * ascending(a[sorted], b[sorted]) ||
      b.hitRatio - a.hitRatio,
  );
  const headings = columns.map(([key, title]) => {
    const ariaSort = key === sorted ? (descending ? 'descending' : 'ascending') : null;
    const onclick = (): void => changeView({ sort: ariaSort === 'ascending' ? `-${key}` : key });
    return el(
      'th',
      { scope: 'col', ariaSort },
      el('button', { id: `sort-${key}`, type: 'button', onclick }, title),
    );
  });
  const body = rows.map((result) =>
    el('tr', {}, ...columns.map(([, , text]) => el('td', {}, text(result)))),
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
