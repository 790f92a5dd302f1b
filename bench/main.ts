import { mkdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { choose } from '../common/errors.js';
import { WORK } from './harness.js';

const SUITES: Record<string, () => Promise<{ run(): Promise<void> | void }>> = {
  simulator: () => import('./simulator.js'),
  scale: () => import('./scale.js'),
  switch: () => import('./switch.js'),
  xdp: () => import('./xdp.js'),
  policy: () => import('./policy.js'),
  'held-out': () => import('./held-out.js'),
  revisit: () => import('./revisit.js'),
  capture: () => import('./capture.js'),
  sketches: () => import('./sketches.js'),
  stores: () => import('./stores.js'),
  gateway: () => import('./gateway.js'),
  relief: () => import('./relief.js'),
  'redis-port': () => import('./redis-port.js'),
  fleet: () => import('./fleet.js'),
  load: () => import('./load-agreement.js'),
  shares: () => import('./shares.js'),
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES);
mkdirSync(WORK, { recursive: true });
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
for (const name of wanted) {
  const suite = await choose(SUITES, name, 'suite')();
  console.log(`\n== ${name} ==\n`);
  await suite.run();
}
