import { closeSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { range, sum } from '../common/arrays.js';
import { requireTool, runTool } from '../common/tools.js';

/** Counts and rations processes' CPU time, through Linux's /proc. */

export function canCountCpu(): boolean {
  return existsSync('/proc/self/schedstat');
}

/** A thread may end between the listing and the reading. */
function readIfThere(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** Of all its living threads, with the kernel's work on their behalf. */
export function cpuMicroseconds(pid: number): number {
  const threads = readdirSync(`/proc/${pid}/task`);
  const times = threads.map((id) => readIfThere(`/proc/${pid}/task/${id}/schedstat`).split(' ')[0]);
  return sum(times.map(Number)) / 1000;
}

/** Has the kernel time every BPF program, until the function that it returns is called. */
export async function timeKernelPrograms(): Promise<() => void> {
  const { bpf, check } = await import('../switches/xdp/libbpf.js');
  const descriptor = check(bpf.enableStatistics(0), 'time its programs');
  return () => closeSync(descriptor);
}

/** Of the BPF programs that a process holds. The kernel also charges this to whoever sent each packet. */
export function kernelProgramMicroseconds(pid: number): number {
  const times = new Map<string, number>();
  for (const descriptor of readdirSync(`/proc/${pid}/fdinfo`)) {
    const facts = readIfThere(`/proc/${pid}/fdinfo/${descriptor}`);
    const [, id, time] = /^prog_id:\s*(\d+)\nrun_time_ns:\s*(\d+)/m.exec(facts) ?? ['', '', '0'];
    times.set(id, Number(time));
  }
  return sum([...times.values()]) / 1000;
}

export function allowedCores(): number[] {
  const [, list] = /^Cpus_allowed_list:\s*(\S+)/m.exec(readIfThere('/proc/self/status')) ?? [
    '',
    '0',
  ];
  return list.split(',').flatMap((span) => {
    const [first, last = first] = span.split('-').map(Number);
    return range(last - first + 1).map((at) => first + at);
  });
}

export async function pin(pid: number, cores: readonly number[]): Promise<void> {
  await runTool(requireTool('taskset', 'install util-linux'), ['-apc', cores.join(), String(pid)]);
}

/** For a process in a session of its own, which the scheduler may weigh as a group. */
export function makeNice(pid: number, niceness: number): void {
  for (const id of readdirSync(`/proc/${pid}/task`)) setPriority(Number(id), niceness);
  if (existsSync(`/proc/${pid}/autogroup`))
    writeFileSync(`/proc/${pid}/autogroup`, String(niceness));
}
