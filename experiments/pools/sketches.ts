import type { Figure } from '../../common/figure.js';
import { CountMin } from '../../sketches/index.js';
import type { Experiment } from '../experiment.js';
import { MEMORY, SPEED, speeds } from '../figures.js';
import { feed, type Packets, zipfPackets } from '../packets.js';
import { type Contestant, race, rate } from '../race/race.js';
import { Abc } from './abc.js';
import { ACCURACY_METHOD, accuracyFigures, type Variants } from './accuracy.js';
import { Pyramid } from './pyramid.js';
import { RowSketch } from './row-sketch.js';
import { Salsa } from './salsa.js';

/** Speed depends on the processor's caches, so these are not scaled down. */
const RACED_KIBIBYTES = [200, 2048];

/** Those whose bits are really packed, so that their speed means something. */
function packed(conservative: boolean): Record<string, Variants> {
  return {
    'Counter Pools': (bytes) => [new CountMin(bytes, { conservative })],
    '32-bit': (bytes) => [new CountMin(bytes, { conservative, counters: 'uint32' })],
    SALSA: (bytes) => [new RowSketch(new Salsa(bytes), conservative)],
  };
}

/** Each has its paper's width of counter, and a wider one that suits long streams better. */
const MODELLED: Record<string, Variants> = {
  ABC: (bytes) => [7, 11].map((bits) => new RowSketch(new Abc(bytes, bits))),
  Pyramid: (bytes) => [4, 8].map((bits) => new RowSketch(new Pyramid(bytes, bits))),
};

interface Setting {
  kibibytes: number;
  conservative: boolean;
}

export const CONTESTANTS = Object.fromEntries(
  Object.keys(packed(false)).map((name): [string, Contestant<Setting, Packets>] => [
    name,
    ({ kibibytes, conservative }, packets) => {
      const [sketch] = packed(conservative)[name](1024 * kibibytes);
      return { speed: rate(packets.keys.length, () => feed(sketch, packets)) };
    },
  ]),
);

async function speedFigure(conservative: boolean, quick?: boolean): Promise<Figure> {
  const standings = await race({
    module: import.meta.url,
    names: Object.keys(CONTESTANTS),
    settings: RACED_KIBIBYTES.map((kibibytes) => ({ kibibytes, conservative })),
    data: zipfPackets(1, 1e6, quick ? 200_000 : 1e6),
    quick,
  });
  return {
    id: `pool-${conservative ? 'conservative' : 'count-min'}-speed`,
    title: `${conservative ? 'Figure 9: conservative update’s' : 'Figure 8: Count-Min’s'} speed, Zipf 1`,
    x: MEMORY,
    y: SPEED,
    series: speeds(standings, RACED_KIBIBYTES),
  };
}

export const poolSketches: Experiment = {
  async run({ quick }) {
    const comparisons = [
      {
        id: 'pool-count-min',
        title: 'Figure 8: Count-Min’s error',
        heavyTitle: 'Figure 7: heavy hitters',
        sketches: { ...packed(false), ...MODELLED },
      },
      {
        id: 'pool-conservative',
        title: 'Figure 9: conservative update’s error',
        sketches: packed(true),
      },
    ];
    return {
      title: 'Counter Pools, section 5.3: other kinds of counter',
      method: ACCURACY_METHOD,
      figures: [
        ...accuracyFigures(comparisons, quick),
        await speedFigure(false, quick),
        await speedFigure(true, quick),
      ],
    };
  },
};
