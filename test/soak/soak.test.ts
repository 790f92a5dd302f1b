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
  itWith(...(server ? [server.program] : []))(
    `${name} keeps the promise through every kind of fault`,
    async () => {
      const args = [MAIN, '--seed', 1, '--operations', 10_000, '--stores', name];
      const { status, stdout, stderr } = await run(process.execPath, args);
      expect(status, stdout + stderr).toBe(0);
      expect(stdout).toMatch(/kill switch +1 /);
    },
    LOADED_MACHINE_MS,
  );
}

it.each([
  [{ hits: 0 }, /no switch hits/],
  [{ faults: 0 }, /no faults/],
  [{ acknowledged: 5 }, /hardly any acknowledged writes/],
])('a run with %j proves nothing', (lack, message) => {
  const counts = { operations: 1000, acknowledged: 100, hits: 1, faults: 1 };
  checkNotVacuous(counts);
  expect(() => checkNotVacuous({ ...counts, ...lack })).toThrow(message);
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
    const args = [MAIN, '--seed', '1', '--operations', '10000', '--stores', 'memory'];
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
