import { sum } from '../../common/arrays.js';
import { formatCount } from '../../common/numbers.js';
import { formatTable, groupBy, percent } from '../../common/table.js';
import { addVisit } from '../../sketches/lrfu-score.js';
import { PAPER_SIZES } from './setup.js';
import { DEFAULT_DECAY, type DecayChoice, TUNED, type TunedResult, withDecay } from './tuning.js';

const OVERHEAD_TRACE = 'Zipf 0.99';
const PAIRS = [
  ['squid-paper', 'p4lru'],
  ['squid-paper', 'ppd'],
  ['squid-paper', 'squid-paper-exact'],
  ['lrfu', 'lru'],
  ['squid', 'squid-paper'],
  ['squid', 'p4lru'],
];
const CHOICES: [DecayChoice, string][] = [
  ['tuned', 'with c tuned'],
  ['best', 'with the best c in hindsight'],
  ['default', `with c = ${DEFAULT_DECAY}`],
];

function of(results: readonly TunedResult[], policy: string): TunedResult[] {
  return results.filter((result) => result.policy === policy);
}

/** How far the paper's max(now, s + A ln 2) is above the exact score, in units of A. */
export function boundExcess(lead: number): number {
  return Math.max(0, lead + Math.LN2) - addVisit(lead, 0, 1);
}

function acrossTraces(
  traces: readonly TunedResult[][],
  rows: readonly (readonly [title: string, cell: (results: TunedResult[]) => string])[],
): string[][] {
  return [
    ['', ...traces.map(([{ trace }]) => trace)],
    ...rows.map(([title, cell]) => [title, ...traces.map(cell)]),
  ];
}

/** Points of hit ratio, from the worst size to the best. */
function spread(gaps: readonly number[]): string {
  const signed = (gap: number): string => `${gap < 0 ? '' : '+'}${(100 * gap).toFixed(1)}`;
  return `${signed(Math.min(...gaps))} to ${signed(Math.max(...gaps))}`;
}

function gains(
  traces: readonly TunedResult[][],
  choice: DecayChoice,
  added: readonly string[],
): string[][] {
  const gaps = (results: TunedResult[], ours: string, theirs: string): number[] =>
    of(results, ours).map(
      (result, at) =>
        withDecay(result, choice).hitRatio - withDecay(of(results, theirs)[at], choice).hitRatio,
    );
  return acrossTraces(
    traces,
    [
      ...PAIRS,
      ...added.flatMap((policy) => [
        [policy, 'squid'],
        [policy, 'p4lru'],
      ]),
    ].map(([ours, theirs]) => [
      `${ours} - ${theirs}`,
      (results) => spread(gaps(results, ours, theirs)),
    ]),
  );
}

function tuningLosses(traces: readonly TunedResult[][]): string[][] {
  const loss = (result: TunedResult): number =>
    result.hitRatio - withDecay(result, 'best').hitRatio;
  return acrossTraces(
    traces,
    TUNED.map((policy) => [policy, (results) => spread(of(results, policy).map(loss))]),
  );
}

function decays(results: readonly TunedResult[]): string[][] {
  const rows = of(results, 'squid-paper').map((result) => [
    result.trace,
    formatCount(result.size),
    result.tuning?.chosenBy === 'prefix' ? String(withDecay(result, 'tuned').c) : 'too short',
    percent(result.hitRatio, 1),
    percent(withDecay(result, 'default').hitRatio, 1),
    String(withDecay(result, 'best').c),
    percent(withDecay(result, 'best').hitRatio, 1),
  ]);
  return [['', 'slots', 'tuned c', 'hits', `with c = ${DEFAULT_DECAY}`, 'best c', 'hits'], ...rows];
}

/** At the sizes where both had a level to judge. */
function rankErrors(traces: readonly TunedResult[][]): string[][] {
  const means = (results: TunedResult[], choice: DecayChoice): string => {
    const both = of(results, 'squid-paper')
      .map((ours, at) =>
        [ours, of(results, 'ppd')[at]].map((result) => withDecay(result, choice).rankError ?? NaN),
      )
      .filter((pair) => !pair.includes(NaN));
    const [squid, ppd] = [0, 1].map((side) => sum(both.map((pair) => pair[side])) / both.length);
    return `${percent(squid, 1)} : ${percent(ppd, 1)}`;
  };
  return acrossTraces(
    traces,
    CHOICES.map(([choice, words]) => [words, (results) => means(results, choice)]),
  );
}

function overheads(results: readonly TunedResult[]): string[][] {
  const rows = of(results, 'squid-paper').map((result, at) => [
    formatCount(result.size),
    percent(PAPER_SIZES.find(({ size }) => size === result.size)?.overhead, 3),
    ...CHOICES.map(([choice]) => percent(withDecay(result, choice).controlOverhead, 4)),
    percent(of(results, 'squid')[at].controlOverhead, 4),
  ]);
  return [['slots', 'the paper', 'squid-paper, tuned', 'best c', 'default c', 'squid'], ...rows];
}

/** The figures that docs/paper.md sets beside the paper's claims. */
export function findings(
  results: readonly TunedResult[],
  notRun: readonly string[],
  added: readonly string[] = [],
): string {
  const traces = groupBy(results, (result) => result.trace);
  const leads = [-1, 0, 1, 10];
  const sections: [string, string[][]][] = [
    ['The choice of c for squid-paper', decays(results)],
    ['The tuned c less the best in hindsight, in points of hit ratio', tuningLosses(traces)],
    ...CHOICES.map(([choice, words]): [string, string[][]] => [
      `Figures 5 and 10, ${words}: points of hit ratio, from the worst size to the best`,
      gains(traces, choice, added),
    ]),
    ['Figure 11: mean rank error, squid-paper : ppd', rankErrors(traces)],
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
