import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../common/arrays.js';
import { replaceFile } from '../common/files.js';
import { findTool } from '../common/tools.js';
import { Random } from '../sketches/random.js';
import { Conversation } from '../test/rigs/conversation.js';
import { type Cost, P4SQUID, printTable, skip, target, timeProcess, WORK } from './harness.js';

/** Reading a capture of memcached's traffic, beside tshark. */

const [SMALL, LARGE] = [1e8, 1e9];
const KEYS = 100_000;
/** Microseconds, in little-endian order, of raw IP. */
const PCAP_HEADER = Buffer.from('d4c3b2a1020004000000000000000000ffff000065000000', 'hex');

/** Single gets on 64 connections, with one set in 20, of values from 20 to 2,000 bytes. */
function* captureOf(bytes: number): Generator<Buffer> {
  const random = new Random(1);
  const talks = range(64).map((at) => new Conversation(40_000 + at, 2, 11211));
  yield PCAP_HEADER;
  for (let written = 0; written < bytes;) {
    const packets = talks.flatMap((talk) => {
      const number = Math.floor(KEYS * random.fraction() ** 4);
      const [key, value] = [`user:${number}`, 'v'.repeat([20, 50, 100, 300, 2000][number % 5])];
      return talk.turns(
        random.below(20)
          ? [`get ${key}\r\n`, `VALUE ${key} 0 ${value.length}\r\n${value}\r\nEND\r\n`]
          : [`set ${key} 0 0 ${value.length}\r\n${value}\r\n`, 'STORED\r\n'],
      );
    });
    const headerOf = ({ length }: Buffer): Buffer =>
      Buffer.from(Uint32Array.of(0, 0, length, length).buffer);
    const round = Buffer.concat(packets.flatMap((packet) => [headerOf(packet), packet]));
    written += round.length;
    yield round;
  }
}

export async function run(): Promise<void> {
  mkdirSync(WORK, { recursive: true });
  const pathOf = (bytes: number): string => join(WORK, `memcached-${bytes / 1e6}MB.pcap`);
  for (const bytes of [SMALL, LARGE])
    if (!existsSync(pathOf(bytes))) await replaceFile(pathOf(bytes), captureOf(bytes));
  const rows = [['', 'MB', 'seconds', 'MB a second', 'peak MB']];
  const time = (name: string, bytes: number, command: string[]): Cost => {
    const cost = timeProcess([...command, pathOf(bytes)]);
    const figures = [bytes / 1e6, cost.seconds, bytes / 1e6 / cost.seconds, cost.megabytes];
    rows.push([name, ...figures.map((figure) => figure.toFixed(1))]);
    return cost;
  };
  const [small, large] = [SMALL, LARGE].map((bytes) =>
    time('trace stats', bytes, [...P4SQUID, 'trace', 'stats']),
  );
  time('advise', LARGE, [...P4SQUID, 'advise']);
  const tshark = findTool('tshark');
  const fields = ['-T', 'fields', '-e', 'memcache.key', '-e', 'memcache.value.length'];
  const theirs = tshark && time('tshark', LARGE, [tshark, '-n', ...fields, '-r']);
  printTable(rows);
  target('peak memory, for ten times the capture', large.megabytes / small.megabytes, {
    atMost: 1.5,
  });
  if (theirs) target('times as fast as tshark', theirs.seconds / large.seconds, { atLeast: 4 });
  else skip('the race', 'tshark');
}
