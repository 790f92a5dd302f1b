import { parentPort, workerData } from 'node:worker_threads';
import { importPolicyFiles } from './registry.js';
import { type Conditions, type Portion, type Run, RunGroup } from './run-group.js';

const { runs, conditions } = workerData as { runs: Run[]; conditions: Conditions };
await importPolicyFiles(runs.map((run) => run.policy));
const group = new RunGroup(runs, conditions);

// Each portion is acknowledged with null; the null that ends the trace, with the measurements.
parentPort?.on('message', (portion: Portion | null) => {
  if (portion) group.consume(portion);
  parentPort?.postMessage(portion ? null : group.finish());
});
