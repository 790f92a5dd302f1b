import { sum } from '../../common/arrays.js';
import { formatCount } from '../../common/numbers.js';
import { formatTable, groupBy, percent } from '../../common/table.js';
import { addVisit } from '../../sketches/lrfu-score.js';
import type { Result } from '../results.js';
import { PAPER_SIZES } from './paper-setup.js';

const OVERHEAD_TRACE = 'Zipf 0.99';
const PAIRS = [
  ['squid-paper', 'p4lru'],
  ['squid-paper', 'ppd'],
  ['squid-paper', 'squid-paper-exact'],
  ['lrfu', 'lru'],
  ['squid', 'squid-paper'],
  ['squid', 'p4lru'],
];

function of(results: readonly Result[], policy: string): Result[] {
  return results.filter((result) => result.policy === policy);
}

/** How far the paper's max(now, s + A ln 2) is above the exact score, in units of A. */
export function boundExcess(lead: number): number {
  return Math.max(0, lead + Math.LN2) - addVisit(lead, 0, 1);
}

function gains(traces: readonly Result[][]): string[][] {
  const signed = (points: number): string => `${points < 0 ? '' : '+'}${points.toFixed(1)}`;
  const rows = PAIRS.map(([ours, theirs]) => [
    `${ours} - ${theirs}`,
    ...traces.map((results) => {
      const gaps = of(results, ours).map(
        ({ hitRatio }, at) => 100 * (hitRatio - of(results, theirs)[at].hitRatio),
      );
      return `${signed(Math.min(...gaps))} to ${signed(Math.max(...gaps))}`;
    }),
  ]);
  return [['', ...traces.map(([{ trace }]) => trace)], ...rows];
}

/** At the sizes where both had a level to judge. */
function rankErrors(traces: readonly Result[][]): string[][] {
  const rows = traces.map((results) => {
    const both = of(results, 'squid-paper')
      .map(({ rankError }, at) => [rankError ?? NaN, of(results, 'ppd')[at].rankError ?? NaN])
      .filter((pair) => !pair.includes(NaN));
    const [squid, ppd] = [0, 1].map((side) => sum(both.map((pair) => pair[side])) / both.length);
    return [results[0].trace, percent(squid, 1), percent(ppd, 1), (ppd / squid).toFixed(1)];
  });
  return [['', 'squid-paper', 'ppd', 'ratio'], ...rows];
}

function overheads(results: readonly Result[]): string[][] {
  const rows = of(results, 'squid-paper').map(({ size, controlOverhead }, at) => [
    formatCount(size),
    percent(PAPER_SIZES.find((entry) => entry.size === size)?.overhead, 3),
    percent(controlOverhead, 4),
    percent(of(results, 'squid')[at].controlOverhead, 4),
  ]);
  return [['slots', 'the paper', 'squid-paper', 'squid'], ...rows];
}

/** The figures that docs/paper.md sets beside the paper's claims. */
export function findings(results: readonly Result[], notRun: readonly string[]): string {
  const traces = groupBy(results, (result) => result.trace);
  const leads = [-1, 0, 1, 10];
  const sections: [string, string[][]][] = [
    ['Figures 5 and 10: points of hit ratio, from the worst size to the best', gains(traces)],
    ['Figure 11: mean rank error', rankErrors(traces)],
    [
      `Table 4: control overhead on ${OVERHEAD_TRACE}`,
      overheads(results.filter(({ trace }) => trace === OVERHEAD_TRACE)),
    ],
    [
      'The bound: the approximate score less the exact one, which the paper says is never positive',
      [
        ['(s - now) / A', ...leads.map(String)],
        ['excess / A', ...leads.map((lead) => boundExcess(lead).toFixed(3))],
      ],
    ],
  ];
  const missing = notRun.length > 0 ? [`Not run, for want of the trace: ${notRun.join(', ')}`] : [];
  return [...sections.map(([title, rows]) => `${title}\n${formatTable(rows)}`), ...missing].join(
    '\n\n',
  );
}
