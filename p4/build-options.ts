import { z } from 'zod';
import { validate } from '../common/validate.js';
import { SCORE_RULES } from './scores.js';
import { MAX_CACHED_VALUE_BYTES, PADDED_VALUE_BYTES } from './wire.js';

export const BUILD_OPTIONS = z
  .strictObject({
    target: z.enum(['bmv2', 'tofino', 'tofino2']),
    ways: z.int().min(1).max(12),
    /** The most that the controller may use. */
    buckets: z
      .int()
      .min(1)
      .max(2 ** 20),
    valueBytes: z.int().min(4).max(MAX_CACHED_VALUE_BYTES).multipleOf(4),
    rule: z.enum([...SCORE_RULES, 'own']),
    /** The paper's shape: keys and values of exactly four bytes. */
    compact: z.boolean(),
  })
  .refine(({ compact, valueBytes }) => !compact || valueBytes === 4, {
    error: 'a compact build holds 4-byte values',
    path: ['valueBytes'],
  })
  .refine(({ target, valueBytes }) => target === 'bmv2' || valueBytes <= PADDED_VALUE_BYTES, {
    error: `on Tofino it is at most ${PADDED_VALUE_BYTES}`,
    path: ['valueBytes'],
  })
  .refine(
    ({ target, rule, compact }) =>
      target === 'bmv2' || rule === 'flat' || rule === (compact ? 'paper' : 'ghost'),
    {
      error:
        'Tofino has the flat rule, the ghost rule in a key-value build, and the paper’s in a compact one',
      path: ['rule'],
    },
  )
  .refine(
    ({ target, buckets }) =>
      target === 'bmv2' || (buckets <= 2 ** 16 && Number.isInteger(Math.log2(buckets))),
    {
      error: 'on Tofino it must be a power of two, up to 64k',
      path: ['buckets'],
    },
  );

export type BuildOptions = z.infer<typeof BUILD_OPTIONS>;

export const DEFAULT_BUILD: BuildOptions = {
  target: 'bmv2',
  ways: 4,
  buckets: 2 ** 16,
  valueBytes: PADDED_VALUE_BYTES,
  rule: 'ghost',
  compact: false,
};

/** Fills in the defaults, and checks the result. */
export function buildOptions(given: Partial<BuildOptions>, base = DEFAULT_BUILD): BuildOptions {
  const chosen = Object.entries<unknown>(given).filter(([, value]) => value !== undefined);
  const defaults = { ...base, ...(given.compact && { valueBytes: 4 }) };
  return validate(BUILD_OPTIONS, { ...defaults, ...Object.fromEntries(chosen) }, 'build options');
}

/** The options as the preprocessor takes them. */
export function definesOf({ ways, buckets, valueBytes, rule, compact }: BuildOptions): string[] {
  return [
    `-DWAYS=${ways}`,
    `-DBUCKETS=${buckets}`,
    `-DBUCKET_BITS=${Math.ceil(Math.log2(buckets))}`,
    `-DVALUE_BYTES=${valueBytes}`,
    `-DVALUE_WORDS=${valueBytes / 4}`,
    `-DRULE_${rule.toUpperCase()}`,
    ...(compact ? ['-DCOMPACT'] : []),
  ];
}
