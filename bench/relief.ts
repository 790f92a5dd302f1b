import { mayUseXdp, measureRelief, reliefTable } from '../experiments/relief.js';
import { type Bound, printTable, skip, target } from './harness.js';
import { type Load, raceTwemproxy, summary } from './twemproxy.js';

/** What the cache saves a real store on XDP, and what its gateway costs. */

const GAINS: Partial<Record<string, Bound>> = {
  'memcached, with 0% writes': { atLeast: 4, floor: 1.8 },
  'memcached, with 5% writes': { atLeast: 2, floor: 0.6 },
  'Redis, with 0% writes': { atLeast: 3, floor: 1.8 },
};

const HITS: (Load & { name: string; bound?: Bound })[] = [
  { name: 'single gets', bound: { atLeast: 0.7, floor: 0.45 } },
  { name: 'pipelined gets', bound: { atLeast: 1.2, floor: 0.65 }, connections: 4, depth: 32 },
  { name: '100-key gets', connections: 4, keysPerGet: 100 },
];

async function gatewayCosts(): Promise<void> {
  const rows = (await raceTwemproxy('xdp', HITS)).map((race) => summary(race, 'cpu'));
  if (rows.length === 0) return;
  printTable([
    ['µs of CPU for a key', 'gateway', 'twemproxy', 'theirs over ours', 'least', 'most'],
    ...rows.map(({ both, ratios }, at) => [
      HITS[at].name,
      ...[...both, ...ratios].map((figure) => figure.toFixed(2)),
    ]),
  ]);
  for (const [at, { name, bound }] of HITS.entries())
    if (bound) target(`twemproxy’s CPU over the gateway’s, on ${name}`, rows[at].ratios[0], bound);
}

export async function run(): Promise<void> {
  if (!mayUseXdp()) {
    skip('the relief of real stores', 'Linux, root, ip and ethtool');
    return;
  }
  await gatewayCosts();
  console.log();
  const rows = await measureRelief({
    ...{ target: 'xdp', writes: 0, seconds: 4 },
    ...{ onStep: () => undefined, onWarning: console.log },
  });
  console.log(`${reliefTable(rows)}\n`);
  for (const { store, writes, isBottleneck, gain, idle } of rows) {
    const name = `${store}, with ${100 * writes}% writes`;
    const bound = GAINS[name];
    if (!isBottleneck)
      target(`share of a core for an idle backend on ${store}`, idle, {
        atMost: 0.01,
        floor: 0.015,
      });
    else if (bound) target(`gain over ${name}`, gain, bound);
  }
}
