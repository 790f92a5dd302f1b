import type { BuildOptions } from './build-options.js';

/** 4 × 2^14 slots is the most whose value words fit a register on both chips. */
function keyValue(target: BuildOptions['target'], valueBytes: number): BuildOptions {
  return { target, ways: 4, buckets: 2 ** 14, valueBytes, rule: 'flat', compact: false };
}

function compact(target: BuildOptions['target'], ways: number, buckets: number): BuildOptions {
  return { target, ways, buckets, valueBytes: 4, rule: 'flat', compact: true };
}

/** The Tofino builds. The compact ones have the sizes of the paper's Table 1. */
export const PROFILES: Readonly<Record<string, BuildOptions>> = {
  // The ghost table takes the place of one word of the value.
  'kv-ghost': { ...keyValue('tofino', 36), rule: 'ghost' },
  'kv2-ghost': { ...keyValue('tofino2', 100), rule: 'ghost' },
  kv: keyValue('tofino', 40),
  kv2: keyValue('tofino2', 104),
  'compact-4x32k': compact('tofino', 4, 2 ** 15),
  'compact-4x64k': compact('tofino', 4, 2 ** 16),
  'compact-8x64k': compact('tofino2', 8, 2 ** 16),
  'compact-12x64k': compact('tofino2', 12, 2 ** 16),
  'paper-4x32k': { ...compact('tofino', 4, 2 ** 15), rule: 'paper' },
  'paper-4x64k': { ...compact('tofino', 4, 2 ** 16), rule: 'paper' },
};
