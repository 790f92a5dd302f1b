import { it } from 'vitest';
import { any, bytes, edges, expectAsMap, near, scattered } from './numbering-model.js';

it.each([
  ['integers that scatter later', [near, scattered, edges], 50_000],
  ['integers that seldom come in runs', [near, near, edges], 45_000],
  ['keys of every kind', [near, bytes, any], 40_000],
])('numbering keys agrees with a map on %s', (_, phases, recordsEach) =>
  expectAsMap(phases, recordsEach),
);
