import { InputError } from '../common/errors.js';
import { formatCount } from '../common/numbers.js';

/** Below this many objects, a cache's queues and buckets round too coarsely to stand for a larger one. */
const MIN_SAMPLED_OBJECTS = 100;

/** What stands for `amount` of the whole trace, in a sample of its keys. */
export function scaled(amount: number, sample = 1): number {
  return Math.round(amount * sample);
}

export function unscaled(amount: number, sample = 1): number {
  return Math.round(amount / sample);
}

export function checkScaled(size: number, given: number | string, sample = 1): void {
  if (scaled(size, sample) > 0) return;
  throw new InputError(
    `--sample ${sample} leaves nothing of a cache of ${given}; use a larger sample or size`,
  );
}

/** A warning, if the smallest sampled cache holds too few objects. */
export function doubtAbout(objects: number, sample = 1): string | undefined {
  if (sample === 1 || objects >= MIN_SAMPLED_OBJECTS) return undefined;
  return `with --sample ${sample}, the smallest cache holds only ${formatCount(objects)} objects, too few for a reliable hit ratio; use a larger sample or size`;
}
