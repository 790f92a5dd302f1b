import type { Twin } from './rule.js';

export const capped: Twin = {
  hit: (_slot, lead, _lag, { bonus, cap }) => Math.min(lead + bonus, cap),
  fill: () => 0,
};
