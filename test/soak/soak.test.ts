import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { STORES } from '../../soak/stores.js';
import { checkNotVacuous } from '../../soak/vacuity.js';
import { run } from '../support/cli.js';
import { ROOT, scratch } from '../support/files.js';
import { eventually, itWith } from '../support/tools.js';

const MAIN = join(ROOT, 'dist/soak/main.js');
const LOADED_MACHINE_MS = 600_000;

for (const [name, { server }] of Object.entries(STORES)) {
  // Restarts are most of the cost, so one store stands for all in the other parts' faults.
  const isFull = name === 'silt';
  itWith(...(server ? [server.program] : []))(
    `${name} keeps the promise through ${isFull ? 'every part’s' : 'its own'} faults`,
    async () => {
      const args = [MAIN, '--seed', 1, '--operations', 5000, '--stores', name];
      if (!isFull) args.push('--store-faults-only');
      const { status, stdout, stderr } = await run(process.execPath, args);
      expect(status, stdout + stderr).toBe(0);
      expect(stdout).toMatch(isFull ? /kill switch +1 / : /pause backend +1 /);
    },
    LOADED_MACHINE_MS,
  );
}

const COUNTS = { operations: 1000, acknowledged: 100, faults: 1 };
const FEATS = [
  'switch hits on short keys',
  'switch hits on long keys',
  'large values read',
  'acknowledged incr',
  'acknowledged cas',
];
const once = (feats) => new Map(feats.map((feat) => [feat, 1]));

it.each([
  [{ faults: 0 }, /no faults/],
  [{ acknowledged: 5 }, /hardly any acknowledged writes/],
])('a run with %j proves nothing', (lack, message) => {
  checkNotVacuous(COUNTS, once(FEATS));
  expect(() => checkNotVacuous({ ...COUNTS, ...lack }, once(FEATS))).toThrow(message);
});

it.each(FEATS)('a run with no %s proves nothing', (lack) => {
  const others = once(FEATS.filter((feat) => feat !== lack));
  expect(() => checkNotVacuous(COUNTS, others)).toThrow(`it had no ${lack}`);
});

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
    const args = [
      MAIN,
      '--seed',
      '1',
      '--operations',
      '1',
      '--stores',
      'memory',
      '--store-faults-only',
    ];
    const env = { ...process.env, TMPDIR: scratch };
    const soak = spawn(process.execPath, args, { stdio: 'ignore', env });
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
