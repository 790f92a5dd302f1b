import { formatCount } from '../../common/numbers.js';
import type { Experiment } from '../experiment.js';
import { zipfPackets } from '../packets.js';
import { Abc } from './abc.js';
import { type Comparison, figuresOn, FLOWS, PAPER_PACKETS, type Variants } from './accuracy.js';
import { CHOSEN_SHAPE, ModelPools } from './model-pools.js';
import { Pyramid } from './pyramid.js';
import { RowSketch } from './row-sketch.js';
import { Salsa } from './salsa.js';
import { SHAPES, sketchesOf } from './shapes.js';

const SKEW = 1;
const STRIDE = 32;
const KIBIBYTES = [200, 2048];
/** The least width whose combined counter holds the largest flow. */
const ABC_BITS = 12;

function poolsAndSalsa(conservative: boolean): Record<string, Variants> {
  return {
    'Counter Pools': (bytes) => [
      new RowSketch(new ModelPools(bytes, CHOSEN_SHAPE, 'merge'), conservative),
    ],
    SALSA: (bytes) => [new RowSketch(new Salsa(bytes), conservative)],
  };
}

const COUNT_MIN = {
  id: 'pool-full-count-min',
  title: 'Figures 4 and 8: Count-Min’s error',
  heavyTitle: 'Figures 5 and 7: heavy hitters',
  heavyKibibytes: KIBIBYTES[0],
};

const COMPARISONS: Comparison[] = [
  {
    ...COUNT_MIN,
    sketches: {
      ...poolsAndSalsa(false),
      ABC: (bytes) => [new RowSketch(new Abc(bytes, ABC_BITS))],
      Pyramid: (bytes) => [4, 8].map((bits) => new RowSketch(new Pyramid(bytes, bits))),
      ...sketchesOf(SHAPES.filter(({ counters }) => counters > CHOSEN_SHAPE.counters)),
    },
  },
  {
    id: 'pool-full-conservative',
    title: 'Figure 9: conservative update’s error',
    sketches: poolsAndSalsa(true),
  },
];

const QUICK: Comparison = {
  ...COUNT_MIN,
  sketches: poolsAndSalsa(false),
  kibibytes: [KIBIBYTES[0]],
};

/** A shorter stream shrinks the largest flows, and that favours counters which merge as they grow. */
export const poolsAtFullLength: Experiment = {
  run({ quick }) {
    const packets = zipfPackets(SKEW, FLOWS, PAPER_PACKETS);
    return {
      title: 'Counter Pools, sections 5.1 and 5.3 at the paper’s length',
      method: `${formatCount(PAPER_PACKETS)} packets from ${formatCount(FLOWS)} flows, of which one in ${STRIDE} is estimated.`,
      figures: (quick ? [QUICK] : COMPARISONS).flatMap((comparison) =>
        figuresOn(packets, SKEW, { kibibytes: KIBIBYTES, stride: STRIDE, ...comparison }),
      ),
    };
  },
};
