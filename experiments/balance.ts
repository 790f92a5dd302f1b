import { range, sum } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { formatTable } from '../common/table.js';
import { loadBound, loadBoundAt, worstKeyCount } from '../sketches/load-bound.js';
import { Random } from '../sketches/random.js';
import { planCluster } from '../simulator/cluster/plan.js';
import type { ClusterLoad } from '../simulator/results.js';
import { simulate } from '../simulator/simulate.js';

/** The figures of chapter 2 of Bin Fan's thesis, with its ideal cache and with `squid`. */

/** A backend of the thesis's cluster serves 10 thousand requests a second. */
const BACKEND_KQPS = 10;
/** So that chance in the order of requests adds about 2% to a backend's load, or less. */
const REQUESTS_PER_BACKEND = 20_000;
const MAX_REQUESTS = 50e6;

async function loadOf(
  policy: string,
  workload: string,
  backends: number,
  size: number,
): Promise<ClusterLoad> {
  const requests = Math.min(MAX_REQUESTS, REQUESTS_PER_BACKEND * backends);
  const options = { policies: [policy], sizes: [size], backends, warmup: requests / 5, jobs: 1 };
  return (await simulate(`${workload},requests=${requests}`, options)).results[0]
    .load as ClusterLoad;
}

/** The ideal cache against equal rates is balls in bins: each uncached key lands on some backend. */
export function idealLoads(keys: number, backends: number, size: number, runs: number): number[] {
  const random = new Random(keys);
  return range(runs).map(() => {
    const bins = new Uint32Array(backends);
    for (let key = size; key < keys; key++) bins[random.below(backends)]++;
    return (bins.reduce((most, count) => Math.max(most, count)) * backends) / keys;
  });
}

async function squidLoad(keys: number, backends: number, size: number): Promise<number> {
  return (await loadOf('squid', `adversary:keys=${keys}`, backends, size)).maxLoad;
}

async function rowsFor<T>(
  inputs: readonly T[],
  row: (input: T) => Promise<(number | string)[]>,
  digits: number,
): Promise<string[][]> {
  const rows: string[][] = [];
  for (const input of inputs)
    rows.push(
      (await row(input)).map((cell) => (typeof cell === 'number' ? cell.toFixed(digits) : cell)),
    );
  return rows;
}

async function figure4(): Promise<string[][]> {
  const rows = await rowsFor(
    [1200, 2000, 4000, 10_000, 30_000, 100_000],
    async (keys) => {
      const ideal = idealLoads(keys, 100, 1000, 1000);
      return [
        formatCount(keys),
        loadBoundAt(keys, 100, 1000),
        sum(ideal) / ideal.length,
        Math.max(...ideal),
        await squidLoad(keys, 100, 1000),
      ];
    },
    2,
  );
  return [['keys read', 'bound', 'ideal, mean', 'ideal, worst', 'squid'], ...rows];
}

async function figure6(): Promise<string[][]> {
  const rows = await rowsFor(
    [10, 40, 85],
    async (backends) => {
      const size = planCluster({ backends }).cacheSize;
      const kqps = (maxLoad: number): number => (BACKEND_KQPS * backends) / maxLoad;
      const cells: number[] = [];
      for (const workload of ['uniform:keys=8500000', 'zipf:1.01,keys=8500000']) {
        const [ideal, ours] = [
          await loadOf('perfect', workload, backends, size),
          await loadOf('squid', workload, backends, size),
        ];
        cells.push(kqps(ours.maxLoadUncached), kqps(ideal.maxLoad), kqps(ours.maxLoad));
      }
      const keys = worstKeyCount(backends, size);
      const attacked = [
        sum(idealLoads(keys, backends, size, 100)) / 100,
        await squidLoad(keys, backends, size),
      ];
      // With no cache, the adversary reads one key, and so one backend.
      return [String(backends), ...cells, BACKEND_KQPS, ...attacked.map(kqps)];
    },
    0,
  );
  return [
    [
      'backends',
      ...['uniform', 'Zipf', 'adversary'].flatMap((name) => [`${name}: none`, 'ideal', 'squid']),
    ],
    ...rows,
  ];
}

async function figure10(): Promise<string[][]> {
  const rows = await rowsFor(
    [100, 1000, 3000, 10_000],
    async (size) => {
      const attacks = range(10).map((step) => Math.round(size * (1 + 2 ** (step - 2))));
      const ideal = Math.max(...attacks.map((keys) => sum(idealLoads(keys, 85, size, 10)) / 10));
      let ours = 0;
      for (const keys of attacks) ours = Math.max(ours, await squidLoad(keys, 85, size));
      return [
        formatCount(size),
        ...[loadBound(85, size), ideal, ours].map((load) => (85 * BACKEND_KQPS) / load),
      ];
    },
    0,
  );
  return [['slots', 'bound', 'ideal', 'squid'], ...rows];
}

async function largeClusters(): Promise<string[][]> {
  const rows = await rowsFor(
    [10, 100, 1000, 10_000],
    async (backends) => {
      const { cacheSize, maxLoad } = planCluster({ backends });
      const keys = worstKeyCount(backends, cacheSize);
      const ideal = Math.max(...idealLoads(keys, backends, cacheSize, 10));
      return [
        formatCount(backends),
        formatCount(cacheSize),
        maxLoad,
        ideal,
        await squidLoad(keys, backends, cacheSize),
      ];
    },
    2,
  );
  return [['backends', 'slots', 'bound', 'ideal, worst of 10', 'squid'], ...rows];
}

export async function* balanceFindings(): AsyncGenerator<string> {
  yield `Figure 2.4: the busiest of 100 backends' load, behind 1,000 slots\n${formatTable(await figure4())}`;
  yield `Figure 2.6: thousands of reads a second, with 8 n ln n + 1 slots\n${formatTable(await figure6())}`;
  yield `Figure 2.10: thousands of reads a second on 85 backends, under the worst of ten attacks\n${formatTable(await figure10())}`;
  yield `The busiest backend's load under the adversary, as the cluster grows\n${formatTable(await largeClusters())}`;
}
