import { formatCount } from '../common/numbers.js';
import { type Bound, printTable, target } from './harness.js';
import { type Load, raceTwemproxy, summary } from './twemproxy.js';

const LOADS: (Load & { name: string; bound?: Bound })[] = [
  { name: 'single gets', bound: { atLeast: 0.5, floor: 0.45 } },
  { name: 'pipelined gets', bound: { atLeast: 1.2, floor: 0.8 }, connections: 4, depth: 100 },
  { name: '100-key gets', bound: { atLeast: 0.25, floor: 0.13 }, connections: 4, keysPerGet: 100 },
  { name: 'gets of 200 bytes', bound: { atLeast: 0.33, floor: 0.28 }, bytes: 200 },
  { name: 'gets of 10 KB', bound: { atLeast: 0.15, floor: 0.13 }, bytes: 10_000 },
  { name: 'gets of 100 KB', bound: { atLeast: 0.15, floor: 0.13 }, bytes: 100_000, keys: 1000 },
  { name: 'sets', bound: { atLeast: 0.25, floor: 0.19 }, verb: 'set' },
  // More keys than the switch has slots.
  { name: 'single gets, of 100,000 keys', keys: 100_000 },
  { name: '100-key gets, of 100,000 keys', keys: 100_000, connections: 4, keysPerGet: 100 },
];

/** Throughput on the embedded switch, beside twemproxy's. */
export async function run(): Promise<void> {
  const rows = (await raceTwemproxy('embedded', LOADS)).map((race) => summary(race, 'rate'));
  if (rows.length === 0) return;
  printTable([
    ['keys a second', 'p4squid', 'twemproxy', 'share', 'least', 'most'],
    ...rows.map(({ both, ratios }, at) => [
      LOADS[at].name,
      ...both.map((rate) => formatCount(rate)),
      ...ratios.map((share) => share.toFixed(2)),
    ]),
  ]);
  for (const [at, { name, bound }] of LOADS.entries())
    if (bound) target(`${name}, over twemproxy’s`, rows[at].ratios[0], bound);
}
