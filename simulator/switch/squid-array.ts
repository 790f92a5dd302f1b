import { bucketOf, nextWayHash } from '../../p4/hash.js';
import type { Twin } from '../../p4/rules/rule.js';
import {
  ageOf,
  CLOCK_START,
  type Geometry,
  HEADROOM,
  type SquidSettings,
  TICK,
} from '../../p4/scores.js';
import type { KeyHashes } from '../key-hashes.js';
import { HIT } from '../policy.js';
import { ReturnWatch } from './return-watch.js';
import { EMPTY, REFUSED, ScoreArray } from './score-array.js';

/** Flipping the top bit makes a signed comparison an unsigned one, and keeps ages in registers. */
const TOP_BIT = 1 << 31;

/** `squid`, in the P4 program's 32-bit arithmetic. */
export class SquidArray extends ScoreArray<SquidSettings> {
  readonly scores: Int32Array;
  now = CLOCK_START;
  protected readonly watch: ReturnWatch;
  private readonly tickets = new Int32Array(TICK).fill(REFUSED);

  constructor(
    geometry: Geometry,
    settings: SquidSettings,
    hashes: KeyHashes,
    private readonly twin: Twin,
  ) {
    super(geometry, settings, hashes);
    this.scores = new Int32Array(this.keys.length);
    this.watch = new ReturnWatch(geometry.buckets);
  }

  get depth(): number {
    return (this.settings.waterAge - HEADROOM) / (this.settings.tick ?? TICK);
  }

  override get returns(): number {
    return this.watch.count;
  }

  age(score: number): number {
    return ageOf(score, this.now);
  }

  read(key: number): number {
    this.watch.onRead(this.hashes.values[key]);
    const slot = this.slotOf(key);
    if (slot === EMPTY) return this.pickVictim(key, this.settings.waterAge);
    const ahead = HEADROOM - this.age(this.scores[slot]);
    this.scores[slot] =
      this.now + this.twin.hit(slot, Math.max(0, ahead), Math.max(0, -ahead), this.settings);
    return HIT;
  }

  override fill(key: number, ticket: number): void {
    this.now = (this.now + (this.settings.tick ?? TICK)) | 0;
    this.watch.onReply(this.hashes.values[key]);
    super.fill(key, ticket);
    if (ticket !== REFUSED) this.scores[ticket - 1] += this.twin.fill(ticket - 1, this.settings);
    this.countMiss();
  }

  slotIn(key: number, way: number): number {
    let hash = this.hashes.values[key];
    for (let step = 0; step < way; step++) hash = nextWayHash(hash);
    return bucketOf(hash, this.buckets) * this.ways + way;
  }

  protected isUnderWater(score: number): boolean {
    return this.age(score) >= this.settings.waterAge;
  }

  /** Each age carries its way plus one in its low bits, and the level carries 0. The oldest wins. */
  protected pickVictim(key: number, waterAge: number): number {
    const { scores, ways, buckets, tickets } = this;
    const top = (this.now + HEADROOM) ^ TOP_BIT;
    let oldest = waterAge ^ TOP_BIT;
    let hash = this.hashes.values[key];
    for (let way = 0; way < ways; way++) {
      const slot = bucketOf(hash, buckets) * ways + way;
      const ranked = (top - scores[slot] + way + 1) | 0;
      // Without a branch, since which way is oldest is a coin toss.
      oldest ^= (oldest ^ ranked) & -Number(ranked > oldest);
      tickets[way + 1] = slot + 1;
      hash = nextWayHash(hash);
    }
    return tickets[oldest & (TICK - 1)];
  }
}
