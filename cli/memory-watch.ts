import { spawn, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { STOP_SIGNALS } from './lifetime.js';

/** The commands whose memory grows with their input. */
const WATCHED = ['simulate', 'advise', 'trace', 'top', 'replay', 'reproduce'];
const LIMITS = '/proc/self/limits';
/** How V8, and the C++ runtime under it, end a process that is refused memory. */
const ABORTS = ['SIGABRT', 'SIGTRAP', 'SIGILL', 'SIGSEGV', 'SIGBUS'];
const ORPHAN_CHECK_MS = 500;

/** A lack of memory is the likely cause, but only the runtime's own report can say. */
export class AbortedUnderLimit extends Error {
  constructor(signal: string) {
    super(`Node.js ended with ${signal} under a ulimit on memory`);
  }
}

function isWatched(): boolean {
  return process.env.P4SQUID_WATCHER === String(process.ppid);
}

/**
 * Under `ulimit -v` or `-d`, arrays can leave V8 too little room for itself. It then aborts, which no
 * code in the same process can catch.
 */
export function needsWatching(command: string): boolean {
  if (!WATCHED.includes(command) || isWatched() || !existsSync(LIMITS)) return false;
  return /^Max (address space|data size) +\d/m.test(readFileSync(LIMITS, 'latin1'));
}

/** The standard three, and those that the shell opened for arguments such as `<(zcat a.gz)`. */
function descriptorsFor(words: string[]): StdioOptions {
  const named = words
    .flatMap((word) => [...word.matchAll(/\/(?:dev|proc\/self)\/fd\/(\d+)/g)])
    .filter(([path]) => existsSync(path))
    .map(([, descriptor]) => Number(descriptor));
  return Array.from({ length: Math.max(2, ...named) + 1 }, (_, descriptor) =>
    descriptor <= 2 || named.includes(descriptor) ? descriptor : 'ignore',
  );
}

/** Runs the same command line in a child, and ends as that does, unless it aborts. */
export async function runWatched(words: string[]): Promise<void> {
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1], ...words], {
    stdio: descriptorsFor(words),
    env: { ...process.env, P4SQUID_WATCHER: String(process.pid) },
  });
  const forward = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const stop of STOP_SIGNALS) process.on(stop, forward);
  const [status, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
  for (const stop of STOP_SIGNALS) process.off(stop, forward);
  if (!signal) process.exitCode = status;
  else if (ABORTS.includes(signal)) throw new AbortedUnderLimit(signal);
  else process.kill(process.pid, signal);
}

/** A watcher that is killed outright cannot pass that on. */
export function endWithWatcher(): void {
  if (!isWatched()) return;
  const timer = setInterval(() => {
    if (!isWatched()) process.kill(process.pid, 'SIGTERM');
  }, ORPHAN_CHECK_MS);
  timer.unref();
}
