import type { BuildOptions } from '../../../p4/build-options.js';
import { GHOST_BONUS, PAPER_TICK, TICK } from '../../../p4/scores.js';
import { type ScriptOptions, shortOf } from './script.js';

/** The scripts that a Tofino build is put through, by name. */

function passing(edge: number, { rule }: BuildOptions): ScriptOptions {
  const ticks = rule === 'ghost' ? GHOST_BONUS : 50 * (rule === 'paper' ? PAPER_TICK : TICK);
  const headStart = shortOf(edge, ticks);
  return { packets: 800, buckets: 2, headStart, flushEvery: 150 };
}

/** The one whose frames are kept as a fixture. */
export const RECORDED_RUN = 'the clock passes 2^32';

export function runsFor(build: BuildOptions): Record<string, ScriptOptions> {
  const mixed = { packets: build.compact ? 1500 : 4000, buckets: build.compact ? 4 : 8 };
  return {
    [RECORDED_RUN]: passing(2 ** 32, build),
    'the clock passes 2^31': passing(2 ** 31, build),
    'every bucket in use': { packets: 500, buckets: build.buckets, keys: 80 },
    ...(build.rule === 'paper'
      ? {
          'mixed traffic, c = 0.75': { ...mixed, c: 0.75 },
          'mixed traffic, c = 0.999': { ...mixed, c: 0.999 },
          'scores at the cap': { packets: 800, buckets: 2, c: 1 - 1e-8 },
        }
      : { 'mixed traffic': mixed }),
  };
}
