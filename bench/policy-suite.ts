import { readFileSync } from 'node:fs';
import { sum } from '../common/arrays.js';
import { realTrace } from './harness.js';

export interface SuiteRun {
  name: string;
  input: string;
  format?: string;
  size: number;
}

interface Row extends Pick<SuiteRun, 'format' | 'size'> {
  file?: string;
  generator?: string;
}

function runOf({ file = '', generator = '', format, size }: Row): SuiteRun {
  const name = `${/\/([^.]+)/.exec(file)?.[1] ?? generator} ${size / 1024}k`;
  return { name, input: generator || (realTrace(file) ?? file), format, size };
}

/** The 22 runs by which a policy is judged. There are none without the real traces. */
export function policySuite(): SuiteRun[] {
  return ['wide-suite.json', 'more-suite.json']
    .flatMap((name) => realTrace(name) ?? [])
    .flatMap((path) => JSON.parse(readFileSync(path, 'utf8')) as Row[])
    .map(runOf);
}

export function mean(figures: readonly number[]): number {
  return sum(figures) / figures.length;
}
