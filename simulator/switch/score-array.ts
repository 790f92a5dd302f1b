import { grown, powerOfTwoAtLeast } from '../../common/arrays.js';
import { prefetch } from '../../common/prefetch.js';
import { EMPTY_LAG, type Geometry, type ScoreSettings } from '../../p4/scores.js';
import type { KeyHashes } from '../key-hashes.js';
import { ControlTally, type Policy, type WaterLevelReport } from '../policy.js';

export const EMPTY = -1;
/** The ticket of a miss that found no slot under water. Any other is the victim slot plus one. */
export const REFUSED = 0;

/** The switch's registers. Slot `bucket * ways + way` is that bucket of that way. */
export abstract class ScoreArray<Settings extends ScoreSettings = ScoreSettings>
  implements Policy, WaterLevelReport
{
  readonly waterLevel = this;
  readonly tally = new ControlTally();
  readonly ways: number;
  readonly buckets: number;
  readonly keys: Int32Array;
  abstract readonly scores: Int32Array | Float64Array;
  abstract now: number;
  /** Only the ghost rule counts these. */
  readonly history?: { misses: number; recalls: number };
  onRoundDue?: () => void;
  /** The slot that each key was last put in. It saves hashing on a hit. */
  private places = new Int32Array(0);
  private missesSinceRound = 0;

  constructor(
    { ways, buckets }: Geometry,
    public settings: Settings,
    protected readonly hashes: KeyHashes,
  ) {
    this.ways = ways;
    this.buckets = buckets;
    this.keys = new Int32Array(ways * buckets).fill(EMPTY);
  }

  /** Only `squid` counts them. */
  get returns(): number {
    return 0;
  }

  abstract get depth(): number;
  abstract read(key: number): number;
  abstract age(score: number): number;
  abstract slotIn(key: number, way: number): number;
  protected abstract isUnderWater(score: number): boolean;

  reserve(keyCount: number): void {
    this.places = grown(this.places, powerOfTwoAtLeast(keyCount));
  }

  prefetch(requests: Int32Array, from: number, to: number): void {
    for (const byKey of [this.places, this.hashes.values])
      prefetch(byKey, byKey.length - 1, requests, from, to);
  }

  /** EMPTY if the key is not cached. */
  slotOf(key: number): number {
    const slot = this.places[key];
    return this.keys[slot] === key ? slot : EMPTY;
  }

  fill(key: number, ticket: number): void {
    if (ticket === REFUSED) return;
    // Two misses in flight may have picked different ways; the later one's copy is kept.
    this.remove(key);
    const slot = ticket - 1;
    this.keys[slot] = key;
    this.places[key] = slot;
    this.scores[slot] = this.now;
  }

  remove(key: number): void {
    const slot = this.slotOf(key);
    if (slot === EMPTY) return;
    this.keys[slot] = EMPTY;
    this.scores[slot] = this.now - EMPTY_LAG;
  }

  agesIn(bucket: number): number[] {
    const ages: number[] = [];
    for (let way = 0; way < this.ways; way++) {
      ages.push(this.age(this.scores[bucket * this.ways + way]));
    }
    return ages;
  }

  /** Records how far the level is from where it was meant to be. */
  auditLevel(protectedShare: number): void {
    const scores = this.scores;
    let aboveWater = 0;
    for (let slot = 0; slot < scores.length; slot++) {
      if (!this.isUnderWater(scores[slot])) aboveWater++;
    }
    this.tally.addRankError(aboveWater, protectedShare * scores.length);
  }

  protected countMiss(): void {
    if (++this.missesSinceRound < this.settings.roundMisses) return;
    this.missesSinceRound = 0;
    this.onRoundDue?.();
  }
}
