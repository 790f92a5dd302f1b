import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { release } from 'node:os';
import { describe, it, vi } from 'vitest';
import { findTool } from '../../common/tools.js';
import { findClang } from '../../switches/xdp/object.js';
import { hasRealTraces, needing, scratch } from './files.js';

const LIBRARIES = { libbpf: /libbpf\.so\.1 /, libpcap: /libpcap\.so\.\d/ };

function systemLibraries() {
  return spawnSync('/sbin/ldconfig', ['-p'], { encoding: 'utf8' }).stdout ?? '';
}

/** The tests that would take minutes then run at their full length. */
export const IS_LONG = Boolean(process.env.P4SQUID_SLOW);

function isPresent(need) {
  if (need === 'real traces') return hasRealTraces;
  if (need.startsWith('P4SQUID_')) return Boolean(process.env[need]);
  if (need === 'clang') return findClang() !== undefined;
  if (need in LIBRARIES) return LIBRARIES[need].test(systemLibraries());
  if (need.startsWith('Linux '))
    return `Linux ${release()}`.localeCompare(need, 'en', { numeric: true }) >= 0;
  if (need !== 'root') return findTool(need) !== undefined;
  try {
    execFileSync('unshare', ['--net', 'true'], { stdio: 'ignore' });
    return true;
  } catch {
    return false;
  }
}

function guarded(define, needs) {
  const missing = needs.filter((need) => !isPresent(need));
  return (title, ...rest) =>
    define.runIf(missing.length === 0)(
      needing(missing.join(', '), missing.length === 0, title),
      ...rest,
    );
}

/** Programs on PATH, libraries, `root`, `real traces` or `P4SQUID_SLOW`. A skipped test's title says which. */
export const itWith = (...needs) => guarded(it, needs);
export const describeWith = (...needs) => guarded(describe, needs);

export const TARGET_NEEDS = {
  embedded: [],
  xdp: ['Linux 6.6', 'libbpf', 'ip', 'ethtool', 'root'],
  bmv2: ['simple_switch_grpc', 'ip', 'ethtool', 'root'],
};

export const eventually = (check, timeout = 90_000) => vi.waitFor(check, { timeout, interval: 20 });

/** Resolves to a count once it has stood still for some readings. */
export async function steady(read) {
  let [last, repeats] = [undefined, 0];
  await eventually(async () => {
    const count = await read();
    [last, repeats] = [count, count === last ? repeats + 1 : 0];
    if (repeats < 15) throw new Error(`still moving, at ${count}`);
  });
  return last;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The system's own, and those that `.ci/run` puts on PATH. `itWith` and `startServer` take each. */
export const REDISES = ['redis-server', 'redis-server-6.2', 'redis-server-8', 'valkey-server-9'];

const SERVER_FLAGS = {
  redis: (port) => ['--bind', '127.0.0.1', '--port', port, '--save', ''],
  memcached: (port) => ['-l', '127.0.0.1', '-p', port, '-u', 'nobody'],
};

/** A real Redis, Valkey or memcached on loopback. */
export async function startServer(program, port = undefined, flags = []) {
  port ??= await freePort();
  const kind = program.startsWith('memcached') ? 'memcached' : 'redis';
  const child = spawn(program, [...SERVER_FLAGS[kind](String(port)), ...flags], {
    stdio: 'ignore',
    cwd: scratch,
  });
  const exited = once(child, 'exit');
  await eventually(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  const stop = async () => {
    child.kill('SIGKILL');
    await exited;
  };
  return { port, url: `${kind}://127.0.0.1:${port}`, pid: child.pid, stop };
}
