import { ascending } from 'd3-array';
import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';
import { estimate } from '../../simulator/interval.js';
import { resultsCsv } from '../../simulator/results-csv.js';
import { formatMeasure, type Pooled } from '../../simulator/seeds.js';
import { formatSize } from '../../simulator/units.js';
import { changeView, viewState } from './address-bar.js';
import { download, el } from './dom.js';

type Measured = 'hitRatio' | 'byteHitRatio' | 'hits' | 'rounds' | 'controlOverhead' | 'rankError';
type Column = [key: 'policy' | 'size' | Measured, title: string, text: (result: Pooled) => string];

function measured(key: Measured, title: string, format: (value: number) => string): Column {
  return [key, title, (result) => formatMeasure(result, (run) => run[key], format)];
}

const SLOT_COLUMNS: Column[] = [
  ['policy', 'Policy', ({ label, parameters }) => (parameters ? `${label}:${parameters}` : label)],
  ['size', 'Slots', formatSize],
  measured('hitRatio', 'Hit ratio', percent),
  measured('hits', 'Hits', formatCount),
  measured('rounds', 'Rounds', formatCount),
  measured('controlOverhead', 'Overhead', (share) => percent(share, 4)),
  measured('rankError', 'Rank error', (share) => percent(share, 1)),
];

const [POLICY, , HIT_RATIO, HITS] = SLOT_COLUMNS;
const BYTE_COLUMNS: Column[] = [
  POLICY,
  ['size', 'Size', formatSize],
  HIT_RATIO,
  measured('byteHitRatio', 'Byte hit ratio', percent),
  HITS,
];

export function resultsTable(results: readonly Pooled[]): HTMLElement {
  const columns = results.some(({ sizeUnit }) => sizeUnit) ? BYTE_COLUMNS : SLOT_COLUMNS;
  const sort = viewState().get('sort') ?? 'size';
  const descending = sort.startsWith('-');
  const [sorted] = columns.find(([key]) => key === sort.replace('-', '')) ?? columns[1];
  const valueOf = ({ label, runs }: Pooled): string | number | undefined =>
    sorted === 'policy' ? label : estimate(runs, (run) => run[sorted])?.mean;
  const isBlank = (result: Pooled): number => Number(valueOf(result) === undefined);
  const rows = results.toSorted(
    (a, b) =>
      isBlank(a) - isBlank(b) ||
      (descending ? -1 : 1) * ascending(valueOf(a), valueOf(b)) ||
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
