import { readFileSync } from 'node:fs';
import { sum } from '../common/arrays.js';
import { simulate } from '../simulator/simulate.js';
import { printTable, realTrace, skip, target } from './harness.js';

const LOOP = 'loop:keys=8000,requests=300000';
/** A small hot set that keeps moving, so that each new key is read again at once. */
const RECENCY = 'shift:1.1,keys=1000000,requests=300000,period=1000';
export const SWITCHING_TRACE = [LOOP, RECENCY, LOOP, RECENCY];

const GHOST = 'squid';
const OTHERS = ['squid:rule=flat', 'p4lru', 'arc', 's3fifo', 'w-tinylfu', 'lirs', '2q'];
const SEEDS = [1, 2, 3];
/** No constant of the ghost rule was chosen on these. */
const HELD_OUT = /P12|orm-busy|w106|^zipf|period=1000000/;
/** A slot of the Tofino 1 key-value build: key, tag, score, value and its length. Ghosts add 4 bytes. */
const SLOT_BYTES = 16 + 4 + 4 + 40 + 1;
const PAID_SHARE = SLOT_BYTES / (SLOT_BYTES + 4);

interface Row {
  file?: string;
  generator?: string;
  format?: string;
  size: number;
}

interface Figures {
  name: string;
  isHeldOut: boolean;
  /** The ghost rule's for each seed. */
  seeds: number[];
  /** The same for the first seed, with its table paid for in slots. */
  paid: number;
  others: number[];
}

async function measure({ file, generator = '', format, size }: Row): Promise<Figures> {
  // The generator's own seed keeps the trace the same while the sampler's changes.
  const input = file ? (realTrace(file) ?? file) : `${generator},seed=1`;
  const percents = async (policies: string[], sizes: number[], seed = 1): Promise<number[]> =>
    (await simulate(input, { format, policies, sizes, seed })).results.map(
      ({ hitRatio }) => 100 * hitRatio,
    );
  const [first, paid] = await percents([GHOST], [size, Math.floor(size * PAID_SHARE)]);
  const seeds = [first];
  for (const seed of SEEDS.slice(1)) seeds.push(...(await percents([GHOST], [size], seed)));
  const name = `${/\/([^.]+)/.exec(file ?? '')?.[1] ?? generator} ${size / 1024}k`;
  return {
    name,
    isHeldOut: HELD_OUT.test(file ?? generator),
    seeds,
    paid,
    others: await percents(OTHERS, [size]),
  };
}

function mean(figures: number[]): number {
  return sum(figures) / figures.length;
}

function cellsOf({ seeds, paid, others }: Figures): number[] {
  return [mean(seeds), paid, ...others];
}

export async function run(): Promise<void> {
  const suite = realTrace('wide-suite.json');
  if (!suite) {
    skip('the suite', 'real traces');
    return;
  }
  const rows: Figures[] = [];
  for (const row of JSON.parse(readFileSync(suite, 'utf8')) as Row[]) rows.push(await measure(row));
  const line = (name: string, some: Figures[]): string[] => [
    name,
    ...cellsOf(some[0]).map((_, at) => mean(some.map((row) => cellsOf(row)[at])).toFixed(1)),
  ];
  const half = (name: string, isHeldOut: boolean): string[][] => {
    const some = rows.filter((row) => row.isHeldOut === isHeldOut);
    return [...some.map((row) => line(row.name, [row])), line(`mean, ${name}`, some)];
  };
  printTable([
    ['hit ratio, %', 'squid', 'squid, paid', ...OTHERS],
    ...half('held out', true),
    ...half('tuned on', false),
    line('mean of all', rows),
  ]);
  const gaps = (rival: string): number[][] =>
    SEEDS.map((_, at) =>
      rows.map(({ seeds, others }) => seeds[at] - others[OTHERS.indexOf(rival)]),
    );
  target(
    'the ghost rule’s mean over S3-FIFO’s, at its worst seed',
    Math.min(...gaps('s3fifo').map(mean)),
    { atLeast: 0 },
  );
  target('points over P4LRU, on its worst row and seed', Math.min(...gaps('p4lru').flat()), {
    atLeast: -2,
  });
}
