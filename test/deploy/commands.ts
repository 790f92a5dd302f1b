import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { BIN } from '../support/cli.js';

export const withEnv = (variables) => ({ env: { ...process.env, ...variables } });

/** A command that runs until the test ends. No wait has a deadline: each fails if the command ends. */
export function launch(args, options = {}) {
  const child = spawn(process.execPath, [BIN, ...args.map(String), '--json'], options);
  const output = { stdout: '', stderr: '' };
  for (const stream of Object.keys(output))
    child[stream].on('data', (text) => (output[stream] += text));
  let hasEnded = false;
  const closed = once(child, 'close').finally(() => (hasEnded = true));
  async function stop() {
    child.kill();
    await closed;
  }
  onTestFinished(stop);
  async function printed(stream, text) {
    while (!output[stream].includes(text)) {
      if (hasEnded) throw new Error(output.stderr);
      await Promise.race([once(child[stream], 'data'), closed]);
    }
  }
  /** Resolves to the addresses that it prints. */
  async function ready() {
    await printed('stdout', '\n');
    return JSON.parse(output.stdout);
  }
  /** For a state that the command does not announce: tries `check` until it does not throw. */
  async function until(check) {
    for (;;) {
      try {
        return await check();
      } catch (cause) {
        if (hasEnded) throw new Error(`the command ended: ${output.stderr}`, { cause });
      }
      await sleep(50);
    }
  }
  const warned = (text) => printed('stderr', text);
  return { pid: child.pid, output, closed, ready, warned, until, stop };
}
