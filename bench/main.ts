import { availableParallelism, cpus } from 'node:os';
import { choose } from '../common/errors.js';

const SUITES: Record<string, () => Promise<{ run(): Promise<void> }>> = {
  simulator: () => import('./simulator.js'),
  switch: () => import('./switch.js'),
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES);
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
for (const name of wanted) {
  const suite = await choose(SUITES, name, 'suite')();
  console.log(`\n== ${name} ==\n`);
  await suite.run();
}
