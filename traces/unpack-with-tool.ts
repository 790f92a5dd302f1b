import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { InputError } from '../common/errors.js';
import { findTool } from '../common/tools.js';
import type { Blocks } from './bytes.js';
import { cutOff, damaged } from './errors.js';

const SAYS_CUT_OFF = /ends unexpectedly|premature end|unexpected end/;

/** Unpacks a stream with `TOOL -dc`, which runs beside the caller. */
export async function* unpackWithTool(
  source: Blocks,
  tool: string,
  what: string,
  flags: readonly string[] = [],
): Blocks {
  const path = findTool(tool);
  if (!path) throw new InputError(`${what} needs ${tool} on PATH; install it, or unpack the file`);
  const child = spawn(path, ['-dc', ...flags]);
  const closed = once(child, 'close') as Promise<[number | null, NodeJS.Signals | null]>;
  const ended = Promise.all([closed, text(child.stderr)]);
  // A tool that stops reading says why by itself.
  child.stdin.on('error', () => undefined);
  const feed = async (): Promise<void> => {
    for await (const block of source)
      if (await new Promise((resolve) => child.stdin.write(block, resolve))) return;
  };
  const fed = feed().finally(() => child.stdin.end());
  for (const pending of [fed, ended]) pending.catch(() => undefined); // Reported below.
  try {
    yield* child.stdout as AsyncIterable<Uint8Array>;
    await fed;
    const [[status, signal], complaint] = await ended;
    if (signal) throw new Error(`${tool} was stopped by ${signal}`);
    if (SAYS_CUT_OFF.test(complaint)) throw cutOff(`${tool} data`);
    // bzip2 only warns of stray bytes at the end.
    if (status !== 0 || complaint) throw damaged(`${tool} data`, complaint.trim().split('\n')[0]);
  } finally {
    child.kill();
  }
}
