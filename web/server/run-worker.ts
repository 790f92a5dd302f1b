import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../common/errors.js';
import { advise } from '../../simulator/advice/advise.js';
import { simulate, type SimulateOptions } from '../../simulator/simulate.js';
import type { RunEvent } from '../page-data.js';

// A run has a thread of its own, so that it can be stopped at once and never holds up the server.

export interface Job {
  input: string;
  options: Omit<SimulateOptions, 'seed'>;
  /** Give the verdict of `advise`, in place of results. */
  advises: boolean;
}

const { input, options, advises } = workerData as Job;
const send = (event: RunEvent): void => parentPort?.postMessage(event);
const listeners = {
  onWarning: (warning: string) => send({ warning }),
  onReading: (reading: string) => send({ reading }),
};

try {
  if (advises) {
    const onProgress = (requests: number, done?: number): void =>
      send({ progress: { phase: 'simulating', requests, done } });
    send({ advice: await advise(input, { ...options, ...listeners, onProgress }) });
  } else {
    const onProgress: SimulateOptions['onProgress'] = ({ phase, requests, done }) =>
      send({ progress: { phase, requests, done } });
    send({ file: await simulate(input, { ...options, ...listeners, onProgress }) });
  }
} catch (error) {
  send({ error: messageOf(error) });
}
