import type { BuildOptions } from './build-options.js';

function keyValue(
  target: BuildOptions['target'],
  buckets: number,
  valueBytes: number,
): BuildOptions {
  return { target, ways: 4, buckets, valueBytes, rule: 'flat', compact: false };
}

function compact(target: BuildOptions['target'], ways: number, buckets: number): BuildOptions {
  return { target, ways, buckets, valueBytes: 4, rule: 'flat', compact: true };
}

/** The Tofino builds. The compact ones have the sizes of the paper's Table 1. */
export const PROFILES: Readonly<Record<string, BuildOptions>> = {
  kv: keyValue('tofino', 2 ** 14, 32),
  'kv2-wide': keyValue('tofino2', 2 ** 14, 96),
  'kv2-deep': keyValue('tofino2', 2 ** 15, 36),
  'compact-4x32k': compact('tofino', 4, 2 ** 15),
  'compact-4x64k': compact('tofino', 4, 2 ** 16),
  'compact-8x64k': compact('tofino2', 8, 2 ** 16),
  'compact-12x64k': compact('tofino2', 12, 2 ** 16),
};
