import { InputError, quote } from '../../common/errors.js';
import { parseCount } from '../../common/numbers.js';
import { isBytes } from '../../simulator/amounts.js';
import { isPlugIn } from '../../common/plug-in.js';
import type { OnWrite } from '../../simulator/prepare/writes.js';
import { parsePolicy, splitPolicies } from '../../simulator/registry.js';
import { expandSweep } from '../../simulator/sweep.js';
import type { TimingName } from '../../simulator/timing.js';
import type { Job } from './run-worker.js';

const MAX_RUNS = 200;
/** As the page prints a count: 16,384. */
const GROUPED = /(?<![\w.^]|\d,)\d{1,3}(,\d{3})+(?![\w.%^]|,\d)/g;
const FIELDS: Partial<Record<string, string>> = {
  '--format': 'File format',
  '--key-column': 'Key column',
  '--on-write': 'On a write',
  '--size': 'Sizes',
};

/** The simulator's messages name flags. This names the form's fields, and owns up to those it lacks. */
export function inFormTerms(message: string): string {
  const lacked = new Set<string>();
  // Quoted text is the user's own.
  const text = message.replace(
    /"(?:[^"\\]|\\.)*"|(?<!\S)((?:pass|use) )?(--[a-z-]+)/g,
    (whole, verb?: string, flag?: string) => {
      const field = FIELDS[flag ?? ''];
      if (flag && !field) lacked.add(flag);
      return field ? (verb ? `set “${field}” to` : `“${field}”`) : whole;
    },
  );
  if (lacked.size === 0) return text;
  return `${text}. This page has no ${[...lacked].join(' or ')}, so for that run p4squid simulate --json and load its results here`;
}

/** What the Run form asks for. `notes` gains a line for each thing that is not taken as it stands. */
export function optionsIn(query: URLSearchParams, notes: string[]): Job['options'] {
  const given = (name: string): string | undefined => query.get(name)?.trim() || undefined;
  const backends = given('backends');
  const reading = {
    format: given('format'),
    keyColumns: given('keyColumn')?.split(/\s*,\s*/),
    backends:
      backends === undefined
        ? undefined
        : parseCount(backends, 'the number of backends', { min: 1, max: 10_000 }),
  };
  if (query.has('advise')) return reading;
  const asked = splitPolicies(given('policies') ?? '')
    .filter(Boolean)
    .flatMap(expandSweep);
  // A policy's file is code, which a page must never get this process to run.
  const file = asked.find(isPlugIn);
  if (file !== undefined)
    throw new InputError(
      `${quote(file)} is a file, which the dashboard never loads; use the command line`,
    );
  const sizes = given('sizes')
    ?.replace(GROUPED, (count) => {
      notes.push(`${count} was read as one size. For several, put a space after each comma.`);
      return count.replaceAll(',', '');
    })
    // A space parts two sizes, but not a number from its unit.
    .split(/\s*,\s*|\s+(?![a-z\s])/i)
    .filter(Boolean);
  if (asked.length * (sizes?.length ?? 1) > MAX_RUNS)
    throw new InputError(`that is over ${MAX_RUNS} runs; choose fewer policies or sizes`);
  const able = sizes?.some(isBytes) ? asked.filter((spec) => parsePolicy(spec).takesBytes) : asked;
  const unable = asked.filter((spec) => !able.includes(spec));
  if (unable.length > 0)
    notes.push(`Left out, since they cannot be sized in bytes: ${unable.join(', ')}.`);
  const timing = given('timing') as TimingName | undefined;
  return {
    ...reading,
    // With none left, the simulator names those that would do.
    policies: able.length > 0 ? able : asked,
    sizes,
    timing,
    onWrite: given('onWrite') as OnWrite | undefined,
    popularity: true,
    lruCurve: timing !== 'paper',
  };
}
