import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from '../common/arrays.js';
import { formatTable } from '../common/table.js';
import { findTool } from '../common/tools.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const P4SQUID = [process.execPath, join(ROOT, 'bin/p4squid.js')];
export const WORK = join(ROOT, 'build/bench');

export function realTrace(file: string): string | undefined {
  const path = join(process.env.P4SQUID_TRACES ?? join(ROOT, '../shared/traces'), file);
  return existsSync(path) ? path : undefined;
}

export interface Cost {
  seconds: number;
  /** Peak resident memory; NaN without GNU time. */
  megabytes: number;
}

export function timeProcess(command: readonly string[]): Cost {
  const time = process.platform === 'linux' ? findTool('time') : undefined;
  const [program, ...args] = time ? [time, '-f', 'peak %M', ...command] : command;
  const start = performance.now();
  const { status, stderr } = spawnSync(program, args, {
    cwd: WORK,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`${command.join(' ')} failed: ${stderr}`);
  return { seconds, megabytes: Number(/peak (\d+)\s*$/.exec(stderr)?.[1]) / 1024 };
}

/** Medians, with the commands taking turns so that they meet the same noise. */
export function raceProcesses(commands: readonly (readonly string[])[], turns = 3): Cost[] {
  const costs = Array.from({ length: turns }, () => commands.map(timeProcess));
  return commands.map((_, at) => ({
    seconds: median(costs.map((turn) => turn[at].seconds)),
    megabytes: median(costs.map((turn) => turn[at].megabytes)),
  }));
}

export function printTable(rows: readonly (readonly string[])[]): void {
  console.log(`${formatTable(rows)}\n`);
}

/** A target. One that we miss, or meet only at times, has a `floor`: the worst that counts as no regression. */
export interface Bound {
  atLeast?: number;
  atMost?: number;
  floor?: number;
}

/** Prints a figure and its distance from its target. A fall past its floor fails the run, once every suite has had its turn. */
export function target(what: string, figure: number, { atLeast, atMost, floor }: Bound): void {
  if (Number.isNaN(figure)) return skip(what, 'a tool to measure it');
  const [wanted, sign] = atLeast === undefined ? [atMost ?? Infinity, -1] : [atLeast, 1];
  const lead = sign * (figure - wanted);
  const hasFallen = sign * (figure - (floor ?? wanted)) < 0;
  const facts = [
    `${Math.abs(lead).toPrecision(2)} ${lead < 0 ? 'short of' : 'better than'} the target of ${wanted}`,
    ...(floor === undefined ? [] : [`the floor is ${floor}`]),
  ];
  const verdict = hasFallen ? 'FELL' : lead < 0 ? 'missed' : 'met';
  console.log(`${verdict.padEnd(6)}  ${what}: ${figure.toPrecision(3)} (${facts.join('; ')})`);
  if (hasFallen) process.exitCode = 1;
}

export function skip(what: string, need: string): void {
  console.log(`skipped ${what}: needs ${need}`);
}
