import { expect } from 'vitest';
import { p4squidJson } from '../support/cli.js';

export async function expectAsSimulated(target, ...args) {
  const asDeployed = ['--policy', 'squid', '--on-write', 'refill'];
  const [simulated] = (await p4squidJson(['simulate', ...args, ...asDeployed])).results;
  const replayed = await p4squidJson(['replay', ...args, '--target', target]);
  expect(replayed).toMatchObject({ requests: simulated.requests, wrongValues: 0 });
  expect(replayed.rounds).toBeGreaterThan(0);
  expect(Math.abs(replayed.hitRatio - simulated.hitRatio)).toBeLessThan(0.015);
}
