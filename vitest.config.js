import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
const KERNELS = 'test/kernels/*.test.ts';
/** Only to end a test that hangs, so it leaves room for a very busy machine. */
const TIMEOUT_MS = 300_000;

export default defineConfig({
  test: {
    projects: [
      {
        extends: true,
        test: { name: 'quick', include: ['test/**/*.test.ts'], exclude: [SLOW, KERNELS] },
      },
      { extends: true, test: { name: 'slow', include: [SLOW] } },
      // An emulated guest is many times slower.
      { extends: true, test: { name: 'kernels', include: [KERNELS], testTimeout: 3 * TIMEOUT_MS } },
    ],
    testTimeout: TIMEOUT_MS,
    hookTimeout: TIMEOUT_MS,
    // Many tests mostly wait, so a worker for each core would leave the cores idle.
    maxWorkers: availableParallelism() + 1,
  },
});
