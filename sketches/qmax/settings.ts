import { checkInteger, checkNumber } from '../../common/numbers.js';
import { checkEveryOption } from '../../common/arguments.js';
import { checkChoice, checkSeed } from '../checks.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';

const MAX_CAPACITY = 2 ** 28;

export interface QMaxOptions {
  /** γ: spare room, as a share of q. More is faster. The default is 0.25. */
  gamma?: number;
  /** α: the share of the spare room that a pivot is meant to free. The default is 0.8. */
  alpha?: number;
  /** δ: the chance that a sample gives no good pivot, and must be drawn again. The default is 0.1. */
  delta?: number;
  /** `exact` is the earlier q-MAX algorithm, which finds the true quantile each time. */
  pivot?: 'sampled' | 'exact';
  seed?: number;
}

export type QMaxSettings = Required<QMaxOptions>;

export const QMAX_OPTION_TYPES = {
  gamma: 'number',
  alpha: 'number',
  delta: 'number',
  pivot: 'string',
  seed: 'number',
} as const;

/** The options, checked for type, with their defaults. */
export function settingsFrom(options: QMaxOptions): QMaxSettings {
  checkEveryOption(options, QMAX_OPTION_TYPES);
  const { gamma = 0.25, alpha = 0.8, delta = 0.1, pivot = 'sampled', seed = 1 } = options;
  checkChoice(pivot, ['sampled', 'exact'], 'kind of pivot');
  return { gamma, alpha, delta, pivot, seed: checkSeed(seed) };
}

export function writeSettings(fields: FieldWriter, settings: QMaxSettings): void {
  const { gamma, alpha, delta, pivot, seed } = settings;
  fields.numbers(gamma, alpha, delta, Number(pivot === 'exact'), seed);
}

export function readSettings(fields: FieldReader): QMaxSettings {
  const [gamma, alpha, delta] = [fields.number(), fields.number(), fields.number()];
  return { gamma, alpha, delta, pivot: fields.flag() ? 'exact' : 'sampled', seed: fields.number() };
}

export function capacityFor(q: number, options: QMaxOptions): number {
  const { gamma } = settingsFrom(options);
  checkInteger(q, 'q', { min: 1, max: MAX_CAPACITY });
  checkNumber(gamma, 'gamma', { min: 1e-4, max: 100 });
  return checkInteger(q + Math.ceil(q * gamma), 'q(1 + gamma)', { min: 2, max: MAX_CAPACITY });
}
