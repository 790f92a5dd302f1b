import { choose, InputError } from '../common/errors.js';
import { parseParameters } from '../common/parameters.js';
import { isPlugIn } from '../common/plug-in.js';
import { arc } from './policies/arc.js';
import { belady } from './policies/belady.js';
import { clock } from './policies/clock.js';
import { fifo } from './policies/fifo.js';
import { gdsf } from './policies/gdsf.js';
import { lfu } from './policies/lfu.js';
import { lirs } from './policies/lirs.js';
import { lrfu } from './policies/lrfu.js';
import { lru } from './policies/lru.js';
import { netcache } from './policies/netcache.js';
import { p4lru } from './policies/p4lru.js';
import { perfect } from './policies/perfect.js';
import { ppd } from './policies/ppd.js';
import { random } from './policies/random.js';
import { s3fifo } from './policies/s3fifo.js';
import { sieve } from './policies/sieve.js';
import { squid } from './policies/squid.js';
import { squidLrfu } from './policies/squid-lrfu.js';
import { squidPaper } from './policies/squid-paper.js';
import { squidPaperExact } from './policies/squid-paper-exact.js';
import { squidSketch } from './policies/squid-sketch.js';
import { tinyLfu } from './policies/tinylfu.js';
import { twoQueues } from './policies/two-queues.js';
import { wTinyLfu } from './policies/w-tinylfu.js';
import type { Policy, PolicyContext, PolicyType } from './policy.js';
import { importPolicy } from './policy-file.js';

export const POLICIES: Readonly<Record<string, PolicyType>> = {
  squid,
  'squid-paper': squidPaper,
  'squid-paper-exact': squidPaperExact,
  'squid-sketch': squidSketch,
  p4lru,
  ppd,
  netcache,
  lru,
  fifo,
  lfu,
  lrfu,
  'squid-lrfu': squidLrfu,
  clock,
  random,
  arc,
  lirs,
  '2q': twoQueues,
  gdsf,
  sieve,
  s3fifo,
  tinylfu: tinyLfu,
  'w-tinylfu': wTinyLfu,
  belady,
  perfect,
};

export interface ConfiguredPolicy extends Pick<PolicyType, 'name' | 'needs' | 'takesBytes'> {
  create(context: PolicyContext): Policy;
}

/** This thread's policy files, by their paths and parameters as given. */
const imported = new Map<string, PolicyType>();

/** Each thread does this before it parses a policy that is a file. */
export async function importPolicyFiles(specs: readonly string[]): Promise<void> {
  for (const spec of new Set(specs.filter(isPlugIn))) imported.set(spec, await importPolicy(spec));
}

/** Reads `name`, `name:parameter=value:parameter=value` or an imported file's path. */
export function parsePolicy(spec: string): ConfiguredPolicy {
  const file = imported.get(spec);
  const [name, ...settings] = file ? [spec] : spec.split(/[:,]/);
  const type = file ?? choose(POLICIES, name, 'policy');
  const values = parseParameters(type.parameters, settings, name);
  type.check?.(values);
  const { needs, takesBytes } = type;
  return { name: type.name, needs, takesBytes, create: (context) => type.create(context, values) };
}

export function checkTakesBytes(specs: readonly string[]): void {
  const refused = specs.find((spec) => !parsePolicy(spec).takesBytes);
  if (refused === undefined) return;
  const able = Object.keys(POLICIES).filter((name) => POLICIES[name].takesBytes);
  throw new InputError(
    `${refused} cannot be sized in bytes; give --size in slots, or use ${able.join(', ')}`,
  );
}

/**
 * Splits `lru,squid:ways=8,bonus=4` into two policies: `name=value` continues the one before. A
 * path that starts with `.` or `/` runs to its extension, whatever commas it holds.
 */
export function splitPolicies(list: string): string[] {
  const spec =
    /,\s*([./].*?\.[cm]?[jt]s(?::[^,]*(?:,\w+=[^,]*)*)?(?=\s*(?:,|$))|[^,]*(?:,(?!\s*[./])[^,:]*=[^,]*)*)/g;
  return [...`,${list}`.matchAll(spec)].map(([, text]) => text.trim());
}
