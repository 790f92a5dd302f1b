import { range } from '../../common/arrays.js';
import { failureBudget } from '../../sketches/heavy-hitters/squid-hh.js';
import { samplingFor } from '../../sketches/qmax/pivot.js';
import type { Experiment } from '../experiment.js';
import { sweep } from '../figures.js';

/** The defaults of `HeavyHitters`. */
const GAMMA = 1;
const DELTA = 0.01;
const GUESSES = [1, 100, 10_000];
const MAINTENANCES = range(6).flatMap((power) => [10 ** power, 3 * 10 ** power]);

/** The chance of failure allowed to the n-th maintenance, when the first phase has M₀ = `guess` of them. */
export function budgetWithGuess(guess: number, maintenance: number): number {
  return failureBudget(DELTA, Math.ceil(maintenance / guess)) / guess;
}

function samplesFor(failure: number): number {
  return samplingFor(GAMMA, undefined, failure).samples;
}

/** The samples drawn in all, over those of an algorithm that knows how many maintenances will come. */
function samplingCost(guess: number, maintenances: number): number {
  let samples = 0;
  for (let n = 1; n <= maintenances; n++) samples += samplesFor(budgetWithGuess(guess, n));
  return samples / (maintenances * samplesFor(DELTA / maintenances));
}

export const firstPhase: Experiment = {
  run() {
    const guesses = Object.fromEntries(GUESSES.map((guess) => [`M₀ = ${guess}`, guess]));
    return {
      title: 'SQUID, section 3.2: the choice of M₀',
      method: `Counted from the sample sizes that SQUID-HH uses, with γ = ${GAMMA} and δ = ${DELTA}.`,
      figures: [
        {
          id: 'first-phase',
          title: 'The cost of not knowing M',
          x: { label: 'Maintenances, M', log: true },
          y: { label: 'Samples, over those with M known' },
          series: sweep(guesses, MAINTENANCES, samplingCost),
        },
      ],
    };
  },
};
