import type { Experiment } from '../experiment.js';
import { ACCURACY_METHOD, accuracyFigures, type Variants } from './accuracy.js';
import { CHOSEN_SHAPE, ModelPools, type Recovery } from './model-pools.js';
import { RowSketch } from './row-sketch.js';

/** Pools of this shape fail only in the smallest sketches. */
const KIBIBYTES = [0.3125, 0.625, 1.25, 5];

function recoveringBy(recovery: Recovery): Variants {
  return (bytes) => [new RowSketch(new ModelPools(bytes, CHOSEN_SHAPE, recovery))];
}

export const poolFailures: Experiment = {
  run({ quick }) {
    const sketches = {
      merge: recoveringBy('merge'),
      'spill into 10%': recoveringBy({ spill: 0.1 }),
      ignore: recoveringBy('ignore'),
    };
    const comparison = { id: 'pool-failures', title: 'Figure 6: error', kibibytes: KIBIBYTES };
    return {
      title: 'Counter Pools, section 5.2: when a pool runs out of bits',
      method: ACCURACY_METHOD,
      figures: accuracyFigures([{ ...comparison, sketches }], quick),
    };
  },
};
