import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../support/cli.js';
import { ROOT } from '../support/files.js';
import { itWith, TARGET_NEEDS } from '../support/tools.js';

itWith(...TARGET_NEEDS.xdp)(
  'XDP keeps the promise through its parts’ faults, and with two CPUs in it at once',
  async () => {
    const flags = ['--seed', 1, '--operations', 15_000, '--stores', 'memory', '--target', 'xdp'];
    const words = [join(ROOT, 'dist/test/rigs/soak/main.js'), ...flags, '--store-faults-only'];
    const { status, stdout, stderr } = await run(process.execPath, words);
    expect(status, stdout + stderr).toBe(0);
    expect(stdout).toMatch(/^ {2}lose replies and kill backend +1 /m);
    expect(stdout.match(/^race .* 0 torn, 0 foreign, 0 stale$/gm)).toHaveLength(2);
  },
);
