import { it } from 'vitest';
import { expectToPass, LOADED_MACHINE_MS, soakArguments } from './short-soak.js';

it(
  'memory keeps the promise through every part’s faults',
  () =>
    expectToPass(soakArguments('memory', false), ['kill switch', 'kill gateway', 'kill backend']),
  LOADED_MACHINE_MS,
);
