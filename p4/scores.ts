/** The switch's score arithmetic. See "Scores" in docs/policy.md. */

/** One miss on `squid`'s clock. The four bits under it carry a way's number through comparisons. */
export const TICK = 16;
export const MAX_WAYS = TICK - 1;
/** One request on the paper's clock. */
export const PAPER_TICK = 2;

/** The clock starts here, so that a register's initial zero is a very old score. */
export const CLOCK_START = 2 ** 30;
/** The furthest that a score may be ahead of the clock; so also the age of a score equal to it. */
export const HEADROOM = 2 ** 30;
/** How far behind the clock an emptied slot's score is put. */
export const EMPTY_LAG = 2 ** 30;

/** The ghost rule's bonus never changes. The controller sets the tick instead. */
export const GHOST_BONUS = 2 ** 27;
/** Set in a ticket if the ghost table knew the key. */
export const RECALLED_TICKET = 0x10;
/** On a miss whose key has a slot, and lacks only its value. */
export const HELD_TICKET = 0x20;

export const SCORE_RULES = ['flat', 'capped', 'paper', 'ghost'] as const;

export interface Geometry {
  /** r: slots that a key may use. */
  ways: number;
  /** c: slots in each way. */
  buckets: number;
}

interface CommonSettings {
  /** What a hit adds. */
  bonus: number;
  /** The furthest ahead of the clock that hits can carry a score. */
  cap: number;
  /** Only for the ghost rule: what a miss moves the clock on by, a multiple of TICK. */
  tick?: number;
  /** Misses between the switch's calls for a round. */
  roundMisses: number;
}

/** `squid`'s water level is a distance from the clock, so it rises between rounds. */
export interface SquidSettings extends CommonSettings {
  /** The least age that is under water. */
  waterAge: number;
}

/** The paper's stands still. */
export interface PaperSettings extends CommonSettings {
  /** The highest score that is under water. */
  waterScore: number;
}

/** What the controller writes to the switch, in clock units. */
export type ScoreSettings = SquidSettings | PaperSettings;

/** Unlike scores, ages compare correctly when the 32-bit clock wraps. */
export function ageOf(score: number, now: number): number {
  return (now + HEADROOM - score) >>> 0;
}
