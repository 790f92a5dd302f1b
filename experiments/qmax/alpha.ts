import { range, sum } from '../../common/arrays.js';
import { formatCount } from '../../common/numbers.js';
import { Int32QMax } from '../../sketches/index.js';
import { Random } from '../../sketches/random.js';
import type { Experiment } from '../experiment.js';
import { SPEED, speeds, sweep } from '../figures.js';
import { type Contestant, race } from '../race/race.js';
import { speedOnIntegers } from './integers.js';

/** The example of appendix A.1. */
const GAMMA = 1;
const SAMPLES = 760;
const ALPHAS = [0.6, 0.7, 0.75, 0.8, 0.83, 0.86, 0.89, 0.92, 0.95, 0.98];
const RACED_ALPHAS = [0.6, 0.7, 0.8, 0.83, 0.9, 0.95];
const Q = 1e6;

/** The paper's lower bound on the share of the spare room that a sample frees, on average. */
export function freedBound(alpha: number): number {
  const exponent = (SAMPLES * (GAMMA * (1 - alpha)) ** 2) / ((1 + GAMMA) * (2 + GAMMA));
  return alpha * (1 - Math.exp(-exponent));
}

/** Each sample's places in the array's order, from 0 to 1 and sorted. */
export function drawSamples(count: number): Float64Array[] {
  const random = new Random(1);
  return range(count).map(() => new Float64Array(SAMPLES).map(() => random.fraction()).sort());
}

/** The share that the samples do free. A pivot among the top q frees nothing. */
export function freedShare(alpha: number, samples: readonly Float64Array[]): number {
  const spare = GAMMA / (1 + GAMMA);
  const rank = Math.round(alpha * spare * SAMPLES);
  const pivots = samples.map((sample) => sample[rank - 1] / spare);
  return sum(pivots.filter((pivot) => pivot <= 1)) / samples.length;
}

function withGamma(gamma: number): Contestant<number, number> {
  return (alpha, count) => {
    const top = new Int32QMax(Q, { gamma, alpha });
    return speedOnIntegers(count, (block) => top.addAll(block));
  };
}

export const CONTESTANTS = { 'γ = 1': withGamma(1), 'γ = 0.1': withGamma(0.1) };

export const alpha: Experiment = {
  async run({ quick }) {
    const [count, samples] = quick ? [15e6, drawSamples(1000)] : [150e6, drawSamples(10_000)];
    const plan = { names: Object.keys(CONTESTANTS), settings: RACED_ALPHAS, data: count, quick };
    const standings = await race({ module: import.meta.url, ...plan });
    const shares = {
      measured: (at: number) => freedShare(at, samples),
      'the paper’s bound': freedBound,
    };
    return {
      title: 'SQUID, appendix A: the choice of α',
      method: `The room freed is the mean of ${formatCount(samples.length)} samples of ${SAMPLES} values, with γ = ${GAMMA}. The speed is for the ${formatCount(Q)} largest of ${formatCount(count)} random integers, in batches.`,
      figures: [
        {
          id: 'alpha-freed',
          title: 'What one sample frees',
          x: { label: 'α' },
          y: { label: 'Share of the spare room freed' },
          series: sweep(shares, ALPHAS, (share, at) => share(at)),
        },
        {
          id: 'alpha-speed',
          title: 'SQUID’s speed',
          x: { label: 'α' },
          y: SPEED,
          series: speeds(standings, RACED_ALPHAS),
        },
      ],
    };
  },
};
