/** Moves expiries between two machines' clocks. See "Clocks" in docs/protocol.md. */

const LATEST = 2 ** 32 - 1;

/** In whole seconds, as expiries are, so that clocks which nearly agree move nothing. */
export function secondsBetween(fromMs: number, toMs: number): number {
  return Math.round((toMs - fromMs) / 1000);
}

/** For a time in Unix seconds, of which 0 is never. */
export function shifted(time: number, seconds: number): number {
  return time === 0 ? 0 : Math.min(LATEST, Math.max(1, time + seconds));
}

/** The time of day at which this process's steady clock began. It moves only if the time of day steps. */
export function clockOrigin(): number {
  return Date.now() - performance.now();
}
