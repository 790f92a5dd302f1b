import { it } from 'vitest';
import { expectSameHoweverSplit } from './split-sweep.js';

it('gives the same results on threads and in shards, over several chunks of a trace', () =>
  expectSameHoweverSplit(600_000));
