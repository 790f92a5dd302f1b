import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { LOOPBACK } from '../common/address.js';
import { until } from '../common/waiting.js';

export type Defer = (stop: () => unknown) => void;

export async function startServer(
  program: string,
  words: string[],
  port: number,
  defer: Defer,
): Promise<void> {
  const child = spawn(program, words, { stdio: 'ignore' });
  defer(() => child.kill());
  const isListening = (): Promise<boolean> => {
    const socket = connect(port, LOOPBACK);
    return once(socket, 'connect').then(
      () => socket.destroy().destroyed,
      () => false,
    );
  };
  if (!(await until(isListening, 10_000))) throw new Error(`${program} did not start`);
}
