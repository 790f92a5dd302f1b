import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { Detail } from '../../traces/record-batch.js';
import { Trace } from '../../traces/trace.js';
import { fileWith } from './files.js';
import { eventually } from './tools.js';

/** Runs `work` while tcpdump listens to one port on loopback, and resolves to the capture's path. */
export async function captured(port, work) {
  const path = fileWith('');
  const flags = ['-i', 'lo', '-s', '0', '-B', '262144', '-U', '-Z', 'root', '-w', path];
  const tcpdump = spawn('tcpdump', [...flags, `tcp port ${port}`]);
  onTestFinished(() => tcpdump.kill());
  let said = '';
  tcpdump.stderr.on('data', (text) => (said += text));
  await eventually(() => expect(said).toContain('listening'));
  await work();
  const marker = connect(port, '127.0.0.1').on('error', () => undefined);
  marker.end('THE END').resume();
  await eventually(() => expect(readFileSync(path).includes('THE END')).toBe(true));
  tcpdump.kill();
  await once(tcpdump, 'close');
  expect(said).toContain('\n0 packets dropped by kernel');
  return path;
}

/** Each request as `get key 5`, `set key 5` or `delete key`, with `-` for absent, `?` for unknown and `!` if it passes by. */
export async function commandsIn(path, options = {}) {
  const trace = await Trace.open(path, options);
  const commands = [];
  for await (const { keys, weights, deletes, traffic } of trace.chunks()) {
    for (const [at, id] of keys.entries()) {
      const has = (detail) => traffic.details[at] & detail;
      const key = trace.keys.textOf(id < 0 ? ~id : id);
      const size = has(Detail.Absent) ? '-' : has(Detail.Unsized) ? '?' : weights[at];
      if (id < 0) commands.push(deletes[at] ? `delete ${key}` : `set ${key} ${size}`);
      else commands.push(`get${has(Detail.Passes) ? '!' : ''} ${key} ${size}`);
    }
  }
  return commands;
}
