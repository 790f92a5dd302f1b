import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, LOOPBACK, parseAddress } from '../common/address.js';
import { median, range } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { findTool, runTool } from '../common/tools.js';
import { freeTcpPorts } from '../deploy/target.js';
import { P4SQUID, printTable, skip, target, WORK } from './harness.js';

const LAST_RELEASE = '9722e8d';
/** Short, since the last release caches no others. */
const KEYS = range(1000).map((key) => `key:${key}`);
const VALUE = 'v'.repeat(32);
const TURNS = 5;
const TURN_MS = 1000;

/** Each sends 100 keys in one go, or one, and waits for all of the replies. */
const PATTERNS = {
  'single gets': KEYS.map((key) => `get ${key}\r\n`),
  'pipelined gets': inHundreds((keys) => keys.map((key) => `get ${key}\r\n`).join('')),
  '100-key gets': inHundreds((keys) => `get ${keys.join(' ')}\r\n`),
};

function inHundreds(request: (keys: string[]) => string): string[] {
  return range(KEYS.length / 100).map((at) => request(KEYS.slice(100 * at, 100 * (at + 1))));
}

function replyTo(request: string): string {
  return request.replace(/get (.*)\r\n/g, (_, keys: string) => {
    const values = keys.split(' ').map((key) => `VALUE ${key} 0 ${VALUE.length}\r\n${VALUE}\r\n`);
    return `${values.join('')}END\r\n`;
  });
}

/** Sends the requests in turn, round and round. Returns how many had the right reply in each second. */
async function rate(
  address: Address,
  requests: string[],
  replies: string[],
  milliseconds: number,
): Promise<number> {
  const socket = connect({ ...address, noDelay: true }).setEncoding('latin1');
  const start = performance.now();
  let [done, heard] = [0, ''];
  socket.write(requests[0]);
  socket.on('data', (text: string) => {
    const expected = replies[done % replies.length];
    if ((heard += text).length < expected.length && expected.startsWith(heard)) return;
    if (heard !== expected) return void socket.destroy(new Error(`a wrong reply: ${heard}`));
    [done, heard] = [done + 1, ''];
    if (done >= requests.length && performance.now() - start >= milliseconds) socket.destroy();
    else socket.write(requests[done % requests.length]);
  });
  await once(socket, 'close');
  return (1000 * done) / (performance.now() - start);
}

async function buildLastRelease(): Promise<string[] | undefined> {
  const folder = join(WORK, LAST_RELEASE);
  if (!existsSync(join(folder, 'dist/sketches/kernels.wasm'))) {
    const archive = `${folder}.tar`;
    const archiving = spawnSync('git', ['archive', '-o', archive, LAST_RELEASE], {
      cwd: PACKAGE_ROOT,
    });
    if (archiving.status !== 0) return undefined;
    mkdirSync(folder, { recursive: true });
    await runTool('tar', ['-xf', archive], { cwd: folder });
    await runTool('make', ['build'], { cwd: folder });
  }
  return [process.execPath, join(folder, 'bin/p4squid.js')];
}

type Defer = (stop: () => void) => void;

async function startDeploy([node, script]: string[], defer: Defer): Promise<Address> {
  const child = spawn(node, [script, 'deploy', '--port', '0', '--json'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  defer(() => child.kill());
  for await (const line of createInterface(child.stdout))
    return parseAddress((JSON.parse(line) as { memcached: string }).memcached, 'the gateway');
  throw new Error(`${script} did not deploy`);
}

async function startMemcached(defer: Defer): Promise<Address> {
  const [port] = await freeTcpPorts(1);
  const child = spawn('memcached', ['-l', LOOPBACK, '-p', String(port), '-u', 'nobody'], {
    stdio: 'ignore',
  });
  defer(() => child.kill());
  await sleep(500);
  return { host: LOOPBACK, port };
}

async function race(servers: Map<string, Address>): Promise<void> {
  const sets = KEYS.map((key) => `set ${key} 0 0 ${VALUE.length}\r\n${VALUE}\r\n`);
  for (const address of servers.values()) await rate(address, sets, ['STORED\r\n'], 0);
  const rows = [['keys a second', ...servers.keys()]];
  const gains: number[] = [];
  for (const [pattern, requests] of Object.entries(PATTERNS)) {
    const turns: number[][] = [];
    // The first turn warms up.
    for (let turn = 0; turn <= TURNS; turn++) {
      const rates = [];
      for (const address of servers.values())
        rates.push(await rate(address, requests, requests.map(replyTo), TURN_MS));
      if (turn > 0) turns.push(rates.map((rounds) => (rounds * KEYS.length) / requests.length));
    }
    rows.push([
      pattern,
      ...range(servers.size).map((at) =>
        formatCount(Math.round(median(turns.map((rates) => rates[at])))),
      ),
    ]);
    gains.push(median(turns.map(([ours, earlier]) => ours / earlier)));
  }
  printTable(rows);
  if (!servers.has('last release')) {
    skip('the last release', 'a clone with its history');
    return;
  }
  [1, 4, 1.5].forEach((atLeast, at) =>
    target(`${rows[at + 1][0]}, times the last release`, gains[at], { atLeast }),
  );
}

/** Hits through the gateway and the embedded switch, from one connection. */
export async function run(): Promise<void> {
  const stops: (() => void)[] = [];
  const defer: Defer = (stop) => stops.push(stop);
  try {
    const lastRelease = await buildLastRelease();
    const servers = new Map([['p4squid', await startDeploy(P4SQUID, defer)]]);
    if (lastRelease) servers.set('last release', await startDeploy(lastRelease, defer));
    if (findTool('memcached')) servers.set('memcached', await startMemcached(defer));
    else skip('the race with memcached', 'memcached on PATH');
    await race(servers);
  } finally {
    for (const stop of stops) stop();
  }
}
