import type { TableEntry } from '../../../controlplane/p4runtime/entities.js';
import { byPort, type Outputs } from './outputs.js';
import type { Output, Step } from './steps.js';

const LOST_AFTER_MS = 30_000;

/** A switch with no hosts, for the benchmarks and tests that hand it frames. */
export interface LabSwitch {
  onOutput: (port: number, frame: Buffer) => void;
  send(port: number, frame: Buffer): void;
  configure(entry: TableEntry): Promise<void>;
  close(): Promise<void>;
}

/**
 * Sends a script's steps to a lab's switch, and returns what came out. It stops at a lost frame.
 * @param window How many frames may be still to come when the next is sent.
 */
export async function play(steps: readonly Step[], lab: LabSwitch, window = 40): Promise<Outputs> {
  const seen: Output[] = [];
  let outstanding = 0;
  let wake: (hasArrived: boolean) => void = () => undefined;
  lab.onOutput = (...output) => {
    seen.push(output);
    outstanding--;
    wake(true);
  };
  const drainTo = async (limit: number): Promise<boolean> => {
    while (outstanding > limit) {
      const arrival = new Promise<boolean>((resolve) => (wake = resolve));
      const timer = setTimeout(wake, LOST_AFTER_MS, false);
      if (!(await arrival.finally(() => clearTimeout(timer)))) return false;
    }
    return true;
  };
  for (const step of steps) {
    if (!(await drainTo('entry' in step ? 0 : window))) return byPort(seen);
    if ('entry' in step) await lab.configure(step.entry);
    else {
      outstanding += step.outputs.length;
      lab.send(step.port, step.frame);
    }
  }
  await drainTo(0);
  return byPort(seen);
}
