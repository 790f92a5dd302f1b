import { ghostCellOf, ghostCells } from '../../p4/hash.js';
import { ghost } from '../../p4/rules/ghost.js';
import { GHOST_BONUS, type Geometry, type SquidSettings } from '../../p4/scores.js';
import type { KeyHashes } from '../key-hashes.js';
import { HIT } from '../policy.js';
import { EMPTY, REFUSED } from './score-array.js';
import { SquidArray } from './squid-array.js';

/** Added to the ticket of a miss whose key the ghost table knew. */
export const RECALLED = 2 ** 30;

/** `squid` with the ghost rule: it remembers the keys that have missed, and hits add up. */
export class GhostArray extends SquidArray {
  override readonly history = { misses: 0, recalls: 0 };
  /** Each cell is a key's fingerprint. */
  readonly ghosts: Uint16Array;

  constructor(geometry: Geometry, settings: SquidSettings, hashes: KeyHashes) {
    super(geometry, settings, hashes, ghost);
    this.ghosts = new Uint16Array(ghostCells(geometry));
  }

  override read(key: number): number {
    const hash = this.hashes.values[key];
    this.watch.onRead(hash);
    const slot = this.slotOf(key);
    if (slot !== EMPTY) {
      const lead = Math.max(0, (this.scores[slot] - this.now) | 0);
      this.scores[slot] = this.now + ghost.hit(slot, lead, 0, this.settings);
      return HIT;
    }
    const { waterAge } = this.settings;
    if (this.ghosts[ghostCellOf(hash, this)] !== hash >>> 16) return this.pickVictim(key, waterAge);
    const ticket = this.pickVictim(key, waterAge - GHOST_BONUS);
    return ticket === REFUSED ? REFUSED : ticket + RECALLED;
  }

  override fill(key: number, ticket: number): void {
    const hash = this.hashes.values[key];
    const cell = ghostCellOf(hash, this);
    this.history.misses++;
    if (this.ghosts[cell] === hash >>> 16) this.history.recalls++;
    this.ghosts[cell] = hash >>> 16;
    super.fill(key, ticket & (RECALLED - 1));
    if (ticket > RECALLED) this.scores[ticket - RECALLED - 1] += GHOST_BONUS;
  }
}
