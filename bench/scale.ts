import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Result, Results } from '../simulator/results.js';
import { type Cost, P4SQUID, printTable, target, timeProcess, WORK } from './harness.js';

const KEYS = 100e6;
const KEY_BYTES = 44;
const LOOP = { keys: 1000, requests: 2 ** 32 + 2 ** 27 };

/** `feed` is a shell command that writes the trace. */
function simulated(flags: string, feed = 'true'): Cost & { results: Result[] } {
  const script = `${feed} | "$@" simulate ${flags} --json > scale.json`;
  const cost = timeProcess(['sh', '-c', script, 'sh', ...P4SQUID]);
  const { results } = JSON.parse(readFileSync(join(WORK, 'scale.json'), 'utf8')) as Results;
  return { ...cost, results };
}

function manyKeys(): void {
  const first = 10n ** BigInt(KEY_BYTES - 1);
  const { seconds, megabytes, results } = simulated(
    '- --format text --policy squid,lru --size 64k',
    `seq ${first} ${first + BigInt(KEYS - 1)}`,
  );
  console.log(`${KEYS / 1e6} M distinct keys of ${KEY_BYTES} bytes: ${seconds.toFixed(0)} s`);
  target('gigabytes', (megabytes * 2 ** 20) / 1e9, { atMost: 5 });
  target('keys that merged', KEYS - results[0].compulsoryMisses, { atMost: 0 });
}

function longerTraces(): void {
  const [short, long] = [30e6, 150e6].map((requests) =>
    simulated(`zipf:0.9,keys=1000000,requests=${requests} --policy squid,lru --size 64k`),
  );
  printTable([
    ['1 M keys', 'seconds', 'MB'],
    ['30 M requests', short.seconds.toFixed(2), short.megabytes.toFixed(0)],
    ['150 M requests', long.seconds.toFixed(2), long.megabytes.toFixed(0)],
  ]);
  target('time for 5 times the requests', long.seconds / short.seconds, { atMost: 5.5 });
  target('memory for 5 times the requests', long.megabytes / short.megabytes, { atMost: 1.25 });
}

/** The loop fits the cache, so every figure is known in advance. */
function pastFourBillion(): void {
  const { keys, requests } = LOOP;
  const { results } = simulated(`loop:keys=${keys},requests=${requests} --policy lru --size 64k`);
  const [found] = results;
  const errors = [
    found.requests - requests,
    found.hits - (requests - keys),
    found.compulsoryMisses - keys,
    (found.timeline.at(-1)?.position ?? 0) - requests,
  ];
  target('wrong counts past 2^32 requests', errors.filter(Boolean).length, { atMost: 0 });
}

export function run(): void {
  longerTraces();
  manyKeys();
  pastFourBillion();
}
