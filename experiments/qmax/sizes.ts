import { formatCount } from '../../common/numbers.js';
import { HeapQMax, Int32QMax, QMax, type TopQ } from '../../sketches/index.js';
import type { Experiment } from '../experiment.js';
import { SPEED, speeds } from '../figures.js';
import { type Contestant, race } from '../race/race.js';
import { speedOnIntegers } from './integers.js';

const GAMMA = 0.1;

function oneAtATime(create: (q: number) => TopQ<void>): Contestant<number, number> {
  return (q, count) => {
    const top = create(q);
    return speedOnIntegers(count, (block) => {
      for (let at = 0; at < block.length; at++) top.add(block[at]);
    });
  };
}

function inBatches(pivot: 'sampled' | 'exact'): Contestant<number, number> {
  return (q, count) => {
    const top = new Int32QMax(q, { gamma: GAMMA, pivot });
    return speedOnIntegers(count, (block) => top.addAll(block));
  };
}

const SINGLY = {
  SQUID: oneAtATime((q) => new QMax(q, { gamma: GAMMA })),
  'q-MAX': oneAtATime((q) => new QMax(q, { gamma: GAMMA, pivot: 'exact' })),
  heap: oneAtATime((q) => new HeapQMax(q)),
};
const BATCHED = { 'SQUID, SIMD': inBatches('sampled'), 'q-MAX, SIMD': inBatches('exact') };
export const CONTESTANTS = { ...SINGLY, ...BATCHED };

export const qMaxSizes: Experiment = {
  async run({ quick }) {
    const count = quick ? 15e6 : 150e6;
    const settings = [1e4, 1e5, 1e6, ...(quick ? [] : [1e7])];
    const figures = [];
    for (const [id, title, group] of [
      ['qmax-sizes', 'Figure 7, one integer at a time', SINGLY],
      ['qmax-sizes-batches', 'Figure 7, in batches', BATCHED],
    ] as const) {
      const names = Object.keys(group);
      const standings = await race({
        module: import.meta.url,
        names,
        settings,
        data: count,
        quick,
      });
      const [x, y] = [
        { label: 'q', log: true },
        { ...SPEED, log: true },
      ];
      figures.push({ id, title, x, y, series: speeds(standings, settings) });
    }
    return {
      title: 'SQUID, appendix D: speed as q grows',
      method: `The q largest of ${formatCount(count)} random integers, with γ = ${GAMMA}.`,
      figures,
    };
  },
};
