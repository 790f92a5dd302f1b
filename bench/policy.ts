import { readFileSync } from 'node:fs';
import { sum } from '../common/arrays.js';
import { simulate } from '../simulator/simulate.js';
import { printTable, realTrace, skip, target } from './harness.js';

const LOOP = 'loop:keys=8000,requests=300000';
/** A small hot set that keeps moving, so that each new key is read again at once. */
const RECENCY = 'shift:1.1,keys=1000000,requests=300000,period=1000';
export const SWITCHING_TRACE = [LOOP, RECENCY, LOOP, RECENCY];

const PARTS = {
  p4lru: 'p4lru',
  'the paper’s rule, c = 0.75': 'squid-paper',
  'own hashes, oldest slot': 'squid:bonus=0:protectedShare=0.1',
  '+ a bonus for hits': 'squid:bonus=2:protectedShare=0.1',
  '+ a tuned share': 'squid:bonus=2',
  '+ a tuned bonus: squid': 'squid',
  'squid, capped rule': 'squid:rule=capped',
  'fixed share of 0.3, capped':
    'squid:rule=capped:bonus=2:protectedShare=0.3:period=4:samples=1000',
  'squid + sketch, unpaid': 'squid-sketch:paid=no',
  'squid + sketch, paid': 'squid-sketch',
  arc: 'arc',
  s3fifo: 's3fifo',
  'w-tinylfu': 'w-tinylfu',
};

interface Row {
  file: string;
  format?: string;
  size: number;
  hit: { p4lru: number };
}

async function percents(
  { file, format, size }: Row,
  policies: string[],
  seed: number,
): Promise<number[]> {
  const { results } = await simulate(realTrace(file) ?? file, {
    format,
    policies,
    sizes: [size],
    seed,
  });
  return results.map(({ hitRatio }) => 100 * hitRatio);
}

export async function run(): Promise<void> {
  const expected = realTrace('expected.json');
  if (!expected) {
    skip('the suite', 'real traces');
    return;
  }
  const { suite } = JSON.parse(readFileSync(expected, 'utf8')) as { suite: Row[] };
  const columns: number[][] = [];
  const seeds: number[][] = [[], [], [], [], []];
  for (const row of suite) {
    columns.push(await percents(row, Object.values(PARTS), 1));
    for (const [at, figures] of seeds.entries())
      figures.push(...(await percents(row, ['squid'], at + 1)));
  }
  const mean = (figures: number[]): number => sum(figures) / figures.length;
  printTable([
    [
      'hit ratio, %',
      ...suite.map(({ file, size }) => `${/\/([^.]+)/.exec(file)?.[1] ?? file} ${size / 1024}k`),
      'mean',
    ],
    ...Object.keys(PARTS).map((name, at) => {
      const figures = columns.map((column) => column[at]);
      return [name, ...[...figures, mean(figures)].map((figure) => figure.toFixed(1))];
    }),
  ]);
  console.log(
    `squid’s mean with seeds 1 to 5: ${seeds.map((figures) => mean(figures).toFixed(2)).join(', ')}`,
  );
  target('squid’s mean, at its worst seed', Math.min(...seeds.map(mean)), { atLeast: 42.5 });
  const gaps = seeds.flatMap((figures) =>
    figures.map((figure, row) => figure - suite[row].hit.p4lru),
  );
  target('points over P4LRU, on its worst row and seed', Math.min(...gaps), { atLeast: -1 });
}
