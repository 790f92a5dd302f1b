import { InputError } from '../../common/errors.js';
import { type BuildOptions, buildOptions } from '../../p4/build-options.js';
import { P4Info } from '../p4runtime/p4info.js';

/** What a program's P4Info says of the cache in it. */
export interface Dialect {
  /** Starts each of the cache's names. In someone else's program it has one. */
  prefix: '' | 'squid_';
  /** It has a cache in each pipe. The Tofino builds of 0.1 and 0.2 do not. */
  steers?: boolean;
  /** A v1model program says what it was built with. Those of 0.1 and 0.2 do not. */
  build?: BuildOptions;
}

export const OWN_PROGRAM: Dialect = { prefix: '' };

export function dialectOf(p4info: Buffer): Dialect {
  const { tables } = new P4Info(p4info);
  for (const prefix of ['squid_', ''] as const) {
    const roles = tables.find(({ preamble }) => preamble.name === `${prefix}roles`);
    if (!roles) continue;
    const [, facts] = /@squid_build\((.*)\)/.exec(roles.preamble.annotations.join()) ?? [];
    if (!facts) return { prefix, steers: roles.matchFields.some(({ name }) => name === 'arrival') };
    const [ways, buckets, valueBytes, rule, shape] = facts.split(',').map((word) => word.trim());
    const sizes = { ways: Number(ways), buckets: Number(buckets), valueBytes: Number(valueBytes) };
    const given = { ...sizes, rule: rule as BuildOptions['rule'], compact: shape === 'compact' };
    return { prefix, build: buildOptions(given) };
  }
  throw new InputError('the program does not include the cache; see docs/embedding.md');
}
