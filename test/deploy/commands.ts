import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { BIN } from '../support/cli.js';
import { eventually } from '../support/tools.js';

export const withEnv = (variables) => ({ env: { ...process.env, ...variables } });

/** A command that runs until the test ends. `ready` resolves to the addresses that it prints. */
export function launch(args, options = {}) {
  const child = spawn(process.execPath, [BIN, ...args.map(String), '--json'], options);
  const output = { stdout: '', stderr: '' };
  for (const stream of Object.keys(output))
    child[stream].on('data', (text) => (output[stream] += text));
  const closed = once(child, 'close');
  async function stop() {
    child.kill();
    await closed;
  }
  onTestFinished(stop);
  async function ready() {
    await eventually(() => {
      if (child.exitCode === null && !output.stdout.endsWith('\n')) throw new Error('not ready');
    }, 100_000);
    if (!output.stdout) throw new Error(output.stderr);
    return JSON.parse(output.stdout);
  }
  return { pid: child.pid, output, ready, stop };
}
