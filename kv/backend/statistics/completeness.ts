import { randomInt } from 'node:crypto';
import type { Version } from '../../../sketches/recoverable/shares.js';

/** Travels with a backend's version, so that its peers remember for it that its counts were lost. */
export interface Completeness {
  /** Absent from what version 0.1 sends, or has held. */
  complete?: boolean;
}

/** Version 0.1 has no such field. To it, an odd life says that counts were lost. */
export function isComplete({ life, complete }: Version & Completeness): boolean {
  return complete ?? life % 2 === 0;
}

/**
 * Later than `after`, whatever the clock says, and by a random step so that two restarts differ.
 * It still agrees with the field, since a 0.1 peer drops that.
 */
export function newLife(complete: boolean, after = 0): number {
  const time = Math.max(Date.now(), Math.floor(after / 2) + randomInt(1, 1024));
  return 2 * time + Number(!complete);
}
