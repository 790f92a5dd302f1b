import { parentPort, workerData } from 'node:worker_threads';
import type { Contestant } from './race.js';

/** One contestant's thread. It says when it is ready, and then answers each setting with a run. */

const { module, name, data } = workerData as { module: string; name: string; data: unknown };
const { CONTESTANTS } = (await import(module)) as {
  CONTESTANTS: Record<string, Contestant<unknown, unknown>>;
};
parentPort?.on('message', (setting) => parentPort?.postMessage(CONTESTANTS[name](setting, data)));
parentPort?.postMessage('ready');
