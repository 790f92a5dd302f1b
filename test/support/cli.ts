import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './files.js';

export const BIN = join(ROOT, 'bin/p4squid.js');

export function run(command, args, { input = undefined, ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(
      command,
      args.map(String),
      { maxBuffer: 2 ** 28, ...options },
      (error, stdout, stderr) => resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => undefined).end(input);
  });
}

export function p4squid(args, options = {}) {
  return run(process.execPath, [BIN, ...args], options);
}

export async function p4squidJson(args, options = {}) {
  const { status, stdout, stderr } = await p4squid([...args, '--json'], options);
  if (status !== 0) throw new Error(`exit ${status}: ${stderr}`);
  return JSON.parse(stdout);
}
