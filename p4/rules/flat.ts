import type { Twin } from './rule.js';

export const flat: Twin = {
  hit: (_slot, _lead, _lag, { bonus, cap }) => Math.min(bonus, cap),
  fill: () => 0,
};
