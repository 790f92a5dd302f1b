import { readFileSync } from 'node:fs';
import { sum } from '../common/arrays.js';
import { realTrace } from './harness.js';

/** Traces of one source are alike, so they are left out of a tuning together. */
const FAMILIES = {
  OLTP: /OLTP/,
  'P2, P3, P6, P12': /\/P\d/,
  'orm-busy, orm-night': /orm-/,
  'web07, web12': /web/,
  'CloudPhysics, w106': /cloudphysics/,
  scarab: /scarab/,
  'sprite, multi3': /lirs/,
  generators: /^$/,
};

export interface SuiteRun {
  name: string;
  family: string;
  input: string;
  format?: string;
  size: number;
}

interface Row extends Pick<SuiteRun, 'format' | 'size'> {
  file?: string;
  generator?: string;
}

function runOf({ file = '', generator = '', format, size }: Row): SuiteRun {
  const [family = file] = Object.entries(FAMILIES).find(([, files]) => files.test(file)) ?? [];
  const name = `${/\/([^.]+)/.exec(file)?.[1] ?? generator} ${size / 1024}k`;
  return { name, family, input: generator || (realTrace(file) ?? file), format, size };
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
