import type { PoolShape } from '../../sketches/index.js';
import type { Experiment } from '../experiment.js';
import { ACCURACY_METHOD, accuracyFigures, type Variants } from './accuracy.js';
import { CHOSEN_SHAPE, ModelPools } from './model-pools.js';
import { RowSketch } from './row-sketch.js';

/** Those that the paper names. All but the first have an 8-bit configuration. */
export const SHAPES: PoolShape[] = [
  CHOSEN_SHAPE,
  { bits: 64, counters: 4, startBits: 12, stepBits: 2 },
  { bits: 64, counters: 5, startBits: 8, stepBits: 4 },
  { bits: 64, counters: 6, startBits: 7, stepBits: 4 },
];

export function sketchesOf(shapes: readonly PoolShape[]): Record<string, Variants> {
  return Object.fromEntries(
    shapes.map((shape): [string, Variants] => [
      `(${Object.values(shape).join(', ')})`,
      (bytes) => [new RowSketch(new ModelPools(bytes, shape, 'merge'))],
    ]),
  );
}

export const poolShapes: Experiment = {
  run({ quick }) {
    const sketches = sketchesOf(SHAPES);
    const titles = { title: 'Figure 4: error', heavyTitle: 'Figure 5: heavy hitters' };
    return {
      title: 'Counter Pools, section 5.1: the shape of a pool',
      method: ACCURACY_METHOD,
      figures: accuracyFigures([{ id: 'pool-shapes', ...titles, sketches }], quick),
    };
  },
};
