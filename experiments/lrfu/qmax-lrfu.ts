import { grown } from '../../common/arrays.js';
import { HIT, MISS, type Policy } from '../../simulator/policy.js';
import { addVisit } from '../../sketches/lrfu-score.js';
import { selectRank } from '../../sketches/select.js';

/**
 * LRFU on q-MAX (Ben Basat, Einziger, Gong, Moraney and Raz, IMC 2019). Newcomers are appended to an
 * array, and when that is full all but the q highest scores go at once.
 */
export class QMaxLrfu implements Policy {
  private readonly keys: Int32Array;
  private readonly scores: Float64Array;
  private readonly scratch: Float64Array;
  /** Each key's slot plus one, or 0. */
  private places = new Int32Array(0);
  private length = 0;
  private now = 0;

  /** @param scale The requests over which a read's weight falls by a factor of e. */
  constructor(
    private readonly q: number,
    slots: number,
    private readonly scale: number,
  ) {
    this.keys = new Int32Array(slots);
    this.scores = new Float64Array(slots);
    this.scratch = new Float64Array(slots);
  }

  reserve(keyCount: number): void {
    this.places = grown(this.places, keyCount);
  }

  read(key: number): number {
    this.now++;
    const slot = this.places[key] - 1;
    if (slot < 0) return MISS;
    this.scores[slot] = addVisit(this.scores[slot], this.now, this.scale);
    return HIT;
  }

  fill(key: number): void {
    if (this.length === this.keys.length) this.keepTop();
    this.append(key, this.now);
  }

  remove(key: number): void {
    const slot = this.places[key] - 1;
    if (slot < 0) return;
    const last = --this.length;
    this.scores[slot] = this.scores[last];
    this.places[(this.keys[slot] = this.keys[last])] = slot + 1;
    this.places[key] = 0;
  }

  private append(key: number, score: number): void {
    this.keys[this.length] = key;
    this.scores[this.length] = score;
    this.places[key] = ++this.length;
  }

  private keepTop(): void {
    const { keys, scores, scratch } = this;
    scratch.set(scores);
    const highestEvicted = selectRank(scratch, keys.length - this.q - 1);
    this.length = 0;
    for (let slot = 0; slot < keys.length; slot++) {
      if (scores[slot] > highestEvicted) this.append(keys[slot], scores[slot]);
      else this.places[keys[slot]] = 0;
    }
  }
}
