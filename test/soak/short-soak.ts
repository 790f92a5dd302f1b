import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../support/cli.js';
import { ROOT } from '../support/files.js';

export const LOADED_MACHINE_MS = 600_000;

export function soakArguments(store, isStoreOnly = true) {
  const flags = ['--seed', '1', '--operations', '5000', '--stores', store];
  return [
    join(ROOT, 'dist/test/rigs/soak/main.js'),
    ...flags,
    ...(isStoreOnly ? ['--store-faults-only'] : []),
  ];
}

/** The soak must pass, and must have dealt those faults. */
export async function expectToPass(args, faults) {
  const { status, stdout, stderr } = await run(process.execPath, args);
  expect(status, stdout + stderr).toBe(0);
  for (const fault of faults) expect(stdout).toMatch(new RegExp(`^  ${fault} +1 `, 'm'));
}
