import { choose } from '../common/errors.js';
import { parseParameters } from '../common/parameters.js';
import { arc } from './policies/arc.js';
import { belady } from './policies/belady.js';
import { clock } from './policies/clock.js';
import { fifo } from './policies/fifo.js';
import { lfu } from './policies/lfu.js';
import { lrfu } from './policies/lrfu.js';
import { lru } from './policies/lru.js';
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
import { wTinyLfu } from './policies/w-tinylfu.js';
import type { Policy, PolicyContext, PolicyType } from './policy.js';

export const POLICIES: Readonly<Record<string, PolicyType>> = {
  squid,
  'squid-paper': squidPaper,
  'squid-paper-exact': squidPaperExact,
  'squid-sketch': squidSketch,
  p4lru,
  ppd,
  lru,
  fifo,
  lfu,
  lrfu,
  'squid-lrfu': squidLrfu,
  clock,
  random,
  arc,
  sieve,
  s3fifo,
  tinylfu: tinyLfu,
  'w-tinylfu': wTinyLfu,
  belady,
  perfect,
};

export interface ConfiguredPolicy {
  needs: PolicyType['needs'];
  create(context: PolicyContext): Policy;
}

/** Reads `name` or `name:parameter=value:parameter=value`. */
export function parsePolicy(spec: string): ConfiguredPolicy {
  const [name, ...settings] = spec.split(/[:,]/);
  const type = choose(POLICIES, name, 'policy');
  const values = parseParameters(type.parameters, settings, name);
  type.check?.(values);
  return { needs: type.needs, create: (context) => type.create(context, values) };
}

/** Splits `lru,squid:ways=8,bonus=4` into two policies: `name=value` continues the one before. */
export function splitPolicies(list: string): string[] {
  return list.split(/,(?![^,:]*=)/).map((spec) => spec.trim());
}
