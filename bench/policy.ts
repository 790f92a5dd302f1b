import { simulate } from '../simulator/simulate.js';
import { printTable, skip, target } from './harness.js';
import { mean, policySuite, type SuiteRun } from './policy-suite.js';

const COLUMNS = [
  'squid',
  'paid',
  'squid:rule=flat',
  'p4lru',
  'lru',
  'arc',
  's3fifo',
  'w-tinylfu',
  'lirs',
  '2q',
];
/** A slot of the Tofino 1 key-value build: key, tag, score, value and its length. Ghosts add 4 bytes. */
const SLOT_BYTES = 16 + 4 + 4 + 40 + 1;
const PAID_SHARE = SLOT_BYTES / (SLOT_BYTES + 4);

export interface ComparedRun extends SuiteRun {
  keyColumns?: readonly string[];
}

/** A hit ratio for each column. "Paid" is `squid` with its ghost table paid for in slots. */
async function measure({ input, format, keyColumns, size }: ComparedRun): Promise<number[]> {
  const percents = async (policies: string[], sizes: number[]): Promise<number[]> =>
    (await simulate(input, { format, keyColumns, policies, sizes })).results.map(
      ({ hitRatio }) => 100 * hitRatio,
    );
  return [
    ...(await percents(['squid'], [size, Math.floor(size * PAID_SHARE)])),
    ...(await percents(COLUMNS.slice(2), [size])),
  ];
}

/** Prints the runs' hit ratios, and holds `squid` to its targets over them. `floor` is for its worst run. */
export async function compare(runs: readonly ComparedRun[], floor: number): Promise<void> {
  const rows: number[][] = [];
  for (const each of runs) rows.push(await measure(each));
  const means = COLUMNS.map((_, at) => mean(rows.map((row) => row[at])));
  printTable([
    ['hit ratio, %', ...COLUMNS],
    ...rows.map((row, at) => [runs[at].name, ...row.map((percent) => percent.toFixed(1))]),
    ['mean', ...means.map((percent) => percent.toFixed(2))],
  ]);
  const leads = (rival: string): number[] =>
    rows.map((row) => row[0] - row[COLUMNS.indexOf(rival)]);
  target('points over S3-FIFO, in the mean', mean(leads('s3fifo')), { atLeast: 0, floor: -1 });
  for (const rival of ['lru', 'p4lru'])
    target(`points over ${rival}, on the worst run`, Math.min(...leads(rival)), {
      atLeast: -2,
      floor,
    });
}

export async function run(): Promise<void> {
  const runs = policySuite();
  if (runs.length === 0) skip('the suite', 'real traces');
  else await compare(runs, -3);
}
