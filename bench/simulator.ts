import { basename, join } from 'node:path';
import { median } from '../common/arrays.js';
import { findTool } from '../common/tools.js';
import { simulate } from '../simulator/simulate.js';
import { backboneCapture } from './backbone-capture.js';
import {
  type Bound,
  type Cost,
  P4SQUID,
  printTable,
  raceProcesses,
  realTrace,
  skip,
  target,
  timeProcess,
  WORK,
} from './harness.js';

/** P12's keys are runs of blocks, which suit our key table. These are scattered, as a key-value trace's are. */
const SCATTERED = 'zipf:0.8,keys=30000000';
/** About a minute of one of CAIDA's links. */
const CAPTURE_PACKETS = 30e6;
const CAPTURE_POLICIES = ['squid', 'lru'];
const ONE_RUN = { name: 'one LRU run', policies: 'lru', sizes: '65536', threads: '1' };
/** One of our threads reads while the other simulates. */
const TWO_THREADS = { ...ONE_RUN, name: 'one LRU run, two threads', threads: '2' };
const SWEEP = {
  name: '5 policies × 4 sizes',
  policies: 'lru,fifo,arc,sieve,s3fifo',
  sizes: '4096,16384,65536,262144',
  threads: '2',
};

type Contest = typeof ONE_RUN & { speedup: Bound; turns: number; memoryShare?: number };

function cells({ seconds, megabytes }: Cost): string[] {
  return [`${seconds.toFixed(2)} s`, `${megabytes.toFixed(0)} MB`];
}

function asOracleGeneral(source: string): string {
  const trace = join(WORK, 'trace.oracleGeneral.bin');
  timeProcess([...P4SQUID, 'trace', 'convert', source, trace, '--to', 'oracle-general']);
  console.log(`On ${basename(source)}, as oracleGeneral\n`);
  return trace;
}

function besideLibCacheSim(trace: string, contests: readonly Contest[]): void {
  const cachesim = findTool('cachesim');
  if (!cachesim) return skip('the race with libCacheSim', 'cachesim on PATH');
  for (const { name, policies, sizes, threads, speedup, turns, memoryShare } of contests) {
    const theirFlags = ['--ignore-obj-size', '1', '--num-thread', threads];
    const [ours, theirs] = raceProcesses(
      [
        [...P4SQUID, 'simulate', trace, '--policy', policies, '--size', sizes, '--jobs', threads],
        [cachesim, trace, 'oracleGeneral', policies, sizes, ...theirFlags],
      ],
      turns,
    );
    printTable([
      [name, 'time', 'memory'],
      ['p4squid', ...cells(ours)],
      ['cachesim', ...cells(theirs)],
    ]);
    target('times as fast', theirs.seconds / ours.seconds, speedup);
    if (memoryShare)
      target('share of its memory', ours.megabytes / theirs.megabytes, { atMost: memoryShare });
    console.log();
  }
}

async function besideGzip(): Promise<void> {
  const capture = await backboneCapture(CAPTURE_PACKETS);
  const [unpacking, ...runs] = raceProcesses([
    ['sh', '-c', 'exec gzip -dc "$0" > /dev/null', capture],
    ...CAPTURE_POLICIES.map((policy) => [
      ...P4SQUID,
      'simulate',
      capture,
      '--policy',
      policy,
      '--size',
      '64k',
    ]),
  ]);
  printTable([
    [`a gzipped capture of ${CAPTURE_PACKETS / 1e6} M packets`, 'time', 'memory'],
    ['gzip -dc', ...cells(unpacking)],
    ...runs.map((cost, at) => [CAPTURE_POLICIES[at], ...cells(cost)]),
  ]);
  for (const [at, policy] of CAPTURE_POLICIES.entries())
    target(`${policy}’s time, over gzip’s`, runs[at].seconds / unpacking.seconds, { atMost: 1.5 });
  console.log();
}

/** The rules take turns, so that they meet the same noise. */
async function ghostBesideFlat(trace: string): Promise<void> {
  const policies = ['squid', 'squid:rule=flat'];
  const rates = policies.map((): number[] => []);
  for (let turn = 0; turn < 5; turn++) {
    for (const [at, policy] of policies.entries()) {
      const start = performance.now();
      const { results } = await simulate(trace, { policies: [policy], sizes: [65536], jobs: 1 });
      rates[at].push(results[0].requests / (performance.now() - start) / 1000);
    }
  }
  for (const [at, policy] of policies.entries())
    console.log(`${policy}: ${median(rates[at]).toFixed(1)} M requests a second, reading included`);
  const ratios = rates[0].map((rate, turn) => rate / rates[1][turn]);
  target('squid’s speed, over the flat rule’s', median(ratios), { atLeast: 0.7 });
}

export async function run(): Promise<void> {
  besideLibCacheSim(asOracleGeneral(`${SCATTERED},requests=100000`), [
    { ...ONE_RUN, speedup: { atLeast: 1, floor: 0.35 }, turns: 21 },
  ]);
  let trace = asOracleGeneral(`${SCATTERED},requests=50000000`);
  besideLibCacheSim(trace, [
    { ...ONE_RUN, speedup: { atLeast: 2, floor: 1.2 }, turns: 3 },
    { ...TWO_THREADS, speedup: { atLeast: 2, floor: 1.6 }, turns: 3 },
    { ...SWEEP, speedup: { atLeast: 8, floor: 5 }, turns: 1 },
  ]);
  const p12 = realTrace('arc/P12.lis.zst');
  if (p12)
    besideLibCacheSim((trace = asOracleGeneral(p12)), [
      { ...ONE_RUN, speedup: { atLeast: 3, floor: 2.3 }, turns: 3, memoryShare: 0.5 },
      { ...SWEEP, speedup: { atLeast: 12, floor: 9 }, turns: 3, memoryShare: 0.5 },
    ]);
  else skip('the race on a block trace', 'the trace P12');
  await besideGzip();
  await ghostBesideFlat(trace);
}
