import { GHOST_BONUS } from '../scores.js';
import type { Twin } from './rule.js';

/** A recall's head start comes with the ghost table, in simulator/switch/ghost-array.ts. */
export const ghost: Twin = {
  hit: (_slot, lead) => (lead < 2 * GHOST_BONUS ? lead + GHOST_BONUS : lead),
  fill: () => 0,
};
