import { GHOST_BONUS, HEADROOM } from '../../p4/scores.js';
import type { ProbeAnswer } from './sampler.js';

/** In which a cache that admitted every key would turn over. */
const TURNOVER_ROUNDS = 4;

/** Slots that were followed from one round to the next; those that got a bonus; and those that a new key took. */
export type Outcomes = Record<'slots' | 'raised' | 'taken', number>;

/** Fresh slots have a key that is new and has had no hit. Held ones are what a shorter bonus would give up first. */
type Earnings = Record<'fresh' | 'held', Outcomes>;

interface Look {
  now: number;
  score: number;
  /** What last set the score. Unknown for an empty slot, and for one that has been idle since before the first look. */
  cause?: 'raised' | 'taken';
  idleRounds: number;
}

function lookAt(now: number, age: number, before?: Look): Look {
  const score = (now + HEADROOM - age) | 0;
  if (score === before?.score) return { ...before, now, idleRounds: before.idleRounds + 1 };
  if (age < HEADROOM) return { now, score, cause: 'raised', idleRounds: 0 };
  // A fill scores the time at which it happens. An emptied slot is put far behind that.
  const wasFilled = before && ((score - before.now) | 0) >= 0;
  return { now, score, cause: wasFilled ? 'taken' : undefined, idleRounds: 0 };
}

function kindOf({ now, score, cause, idleRounds }: Look): keyof Earnings | undefined {
  const bonusesLeft = ((score - now) | 0) / GHOST_BONUS;
  // A hit does not raise a score that is two ahead, so it would not show.
  if (!cause || bonusesLeft >= 2) return undefined;
  if (idleRounds >= TURNOVER_ROUNDS) return 'held';
  if (cause === 'taken') return 'fresh';
  return bonusesLeft < 0.5 ? 'held' : undefined;
}

/** Follows the same slots from round to round, and reads what happened to them from their scores. */
export class SlotPanel {
  private readonly looks = new Map<number, Look[]>();

  observe(answers: ReadonlyMap<number, ProbeAnswer>): Earnings {
    const none = { slots: 0, raised: 0, taken: 0 };
    const earnings = { fresh: { ...none }, held: { ...none } };
    for (const [bucket, { now, ages }] of answers) {
      const earlier = this.looks.get(bucket) ?? [];
      const looks = ages.map((age, way) => lookAt(now, age, earlier.at(way)));
      this.looks.set(bucket, looks);
      for (const [way, before] of earlier.entries()) {
        const [kind, { cause, idleRounds }] = [kindOf(before), looks[way]];
        if (!kind) continue;
        earnings[kind].slots++;
        if (cause && idleRounds === 0) earnings[kind][cause]++;
      }
    }
    return earnings;
  }
}
