import { basename, join } from 'node:path';
import { median } from '../common/arrays.js';
import { findTool } from '../common/tools.js';
import { simulate } from '../simulator/simulate.js';
import { backboneCapture } from './backbone-capture.js';
import {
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

/** P12's keys are runs of blocks, which suit our key table. These are scattered. */
const SCATTERED = 'zipf:0.8,keys=4000000,requests=13000000';
/** About a minute of one of CAIDA's links. */
const CAPTURE_PACKETS = 30e6;
const CAPTURE_POLICIES = ['squid', 'lru'];
const CONTESTS = [
  { name: 'one LRU run', policies: 'lru', sizes: '65536', threads: '1', speedup: 3 },
  {
    name: '5 policies × 4 sizes',
    policies: 'lru,fifo,arc,sieve,s3fifo',
    sizes: '4096,16384,65536,262144',
    threads: '2',
    speedup: 12,
  },
];

function cells({ seconds, megabytes }: Cost): string[] {
  return [`${seconds.toFixed(2)} s`, `${megabytes.toFixed(0)} MB`];
}

function asOracleGeneral(source: string): string {
  const trace = join(WORK, 'trace.oracleGeneral.bin');
  timeProcess([...P4SQUID, 'trace', 'convert', source, trace, '--to', 'oracle-general']);
  console.log(`On ${basename(source)}, as oracleGeneral\n`);
  return trace;
}

function besideLibCacheSim(trace: string, hasTargets: boolean): void {
  const cachesim = findTool('cachesim');
  if (!cachesim) return skip('the race with libCacheSim', 'cachesim on PATH');
  for (const { name, policies, sizes, threads, speedup } of CONTESTS) {
    const [ours, theirs] = raceProcesses(
      [
        [...P4SQUID, 'simulate', trace, '--policy', policies, '--size', sizes, '--jobs', threads],
        [
          cachesim,
          trace,
          'oracleGeneral',
          policies,
          sizes,
          '--ignore-obj-size',
          '1',
          '--num-thread',
          threads,
        ],
      ],
      hasTargets || threads === '1' ? 3 : 1,
    );
    printTable([
      [name, 'time', 'memory'],
      ['p4squid', ...cells(ours)],
      ['cachesim', ...cells(theirs)],
    ]);
    target('times as fast', theirs.seconds / ours.seconds, { atLeast: hasTargets ? speedup : 1 });
    target('share of its memory', ours.megabytes / theirs.megabytes, { atMost: 0.5 });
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

function scaling(): void {
  const [short, long] = [30e6, 150e6].map((requests) =>
    timeProcess([
      ...P4SQUID,
      'simulate',
      `zipf:0.9,keys=1000000,requests=${requests}`,
      '--policy',
      'squid,lru',
      '--size',
      '64k',
    ]),
  );
  printTable([
    ['1 M keys', 'time', 'memory'],
    ['30 M requests', ...cells(short)],
    ['150 M requests', ...cells(long)],
  ]);
  target('time for 5 times the requests', long.seconds / short.seconds, { atMost: 5.5 });
  target('memory for 5 times the requests', long.megabytes / short.megabytes, { atMost: 1.25 });
}

export async function run(): Promise<void> {
  let trace = asOracleGeneral(SCATTERED);
  besideLibCacheSim(trace, false);
  const p12 = realTrace('arc/P12.lis.zst');
  if (p12) besideLibCacheSim((trace = asOracleGeneral(p12)), true);
  else skip('the targets against libCacheSim', 'the trace P12');
  await besideGzip();
  await ghostBesideFlat(trace);
  scaling();
}
