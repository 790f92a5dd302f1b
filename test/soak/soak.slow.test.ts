import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { STORES } from '../rigs/soak/stores.js';
import { scratch } from '../support/files.js';
import { eventually, itWith } from '../support/tools.js';
import { expectToPass, LOADED_MACHINE_MS, soakArguments } from './short-soak.js';

const FAULTS = {
  silt: ['kill backend'],
  redis: ['restart store', 'hold and drop'],
  memcached: ['restart store', 'hold and drop'],
  sentinel: ['force failover', 'kill primary'],
  cluster: ['move slots'],
  'shared-redis': ['kill second deployment'],
  'redis-port': ['kill backend'],
  'cluster-port': ['move slots'],
  'fleet-memcached': ['add a store', 'replace a store', 'share a store'],
  'fleet-redis': ['add a store', 'replace a backend'],
  'shared-memcached': ['kill second deployment'],
};

for (const [name, faults] of Object.entries(FAULTS)) {
  const { program } = STORES[name];
  // They take up to a minute each, and `make soak` runs them all.
  itWith(...(program ? [program] : []), 'P4SQUID_SLOW')(
    `${name} keeps the promise through its own faults`,
    () => expectToPass(soakArguments(name), faults),
    LOADED_MACHINE_MS,
  );
}

/** `T` for a paused process, and `Z` for one that is dead, whether or not it has been collected. */
function stateOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1][0];
  } catch {
    return 'Z';
  }
}

itWith('pgrep')(
  'a soak that is killed leaves no process, not even a paused one',
  async () => {
    const env = { ...process.env, TMPDIR: scratch };
    const soak = spawn(process.execPath, soakArguments('memory'), { stdio: 'ignore', env });
    onTestFinished(() => void soak.kill());
    let children;
    await eventually(() => {
      children = String(execFileSync('pgrep', ['-P', String(soak.pid)])).match(/\d+/g);
      expect(children.map(stateOf)).toContain('T');
    }, LOADED_MACHINE_MS);
    soak.kill('SIGKILL');
    await eventually(() => expect(new Set(children.map(stateOf))).toEqual(new Set('Z')));
  },
  LOADED_MACHINE_MS,
);
