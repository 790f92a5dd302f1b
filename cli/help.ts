import type { Argv } from 'yargs';
import { formatTable } from '../common/table.js';
import { addCommands } from './command-list.js';

const TASKS: Record<string, string[]> = {
  'Look at a trace': ['advise', 'trace', 'top'],
  'Simulate caches': ['simulate', 'policies', 'merge', 'report', 'dashboard'],
  'Run a live cache': ['deploy', 'replay', 'load', 'gain', 'plan'],
  'Use a live cache': ['get', 'set', 'del', 'drop', 'hot', 'slots', 'frequency'],
  'Run its parts one by one': ['controller', 'backend', 'gateway', 'switch'],
  'Build the P4 program': ['compile', 'check', 'resources'],
  'Check the papers': ['reproduce', 'balance'],
};

/** The front page of `--help`. yargs would give the commands as one flat list. */
export function overview(): string {
  const commands = new Map<string, string[]>();
  const recorder = {
    command: (usage: string, summary: string) =>
      commands.set(usage.split(' ')[0], [`  ${usage}`, summary]),
  };
  addCommands(recorder as unknown as Argv, '');
  const listed = Object.values(TASKS).flat();
  const others = [...commands.keys()].filter((name) => !listed.includes(name));
  const rows = Object.entries({ ...TASKS, Other: others })
    .filter(([, names]) => names.length > 0)
    .flatMap(([task, names]) => [
      ['', ''],
      [`${task}:`, ''],
      ...names.map((name) => commands.get(name) ?? []),
    ]);
  return [
    'p4squid <command>',
    formatTable(rows, 2),
    '',
    'p4squid <command> --help lists a command’s options, and --version gives the version.',
  ].join('\n');
}
