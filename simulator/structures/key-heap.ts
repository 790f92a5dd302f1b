import { grown } from '../../common/arrays.js';

/** Keys by score, lowest first. Of equal scores, the one set longest ago comes first. */
export class KeyHeap {
  length = 0;
  /** The heap starts at place 1, so that 0 can mean absent. */
  private placeOfKey = new Int32Array(0);
  private keys = new Int32Array(2);
  private scores = new Float64Array(2);
  private arrivals = new Float64Array(2);
  private arrival = 0;

  /** @param capacity May be Infinity. */
  constructor(private readonly capacity: number) {}

  get full(): boolean {
    return this.length === this.capacity;
  }

  reserve(keyCount: number): void {
    this.placeOfKey = grown(this.placeOfKey, keyCount);
  }

  has(key: number): boolean {
    return this.placeOfKey[key] !== 0;
  }

  lowest(): number {
    return this.keys[1];
  }

  scoreOf(key: number): number {
    return this.scores[this.placeOfKey[key]];
  }

  /** A new key in a full heap takes the lowest one's place. */
  set(key: number, score: number): void {
    let place = this.placeOfKey[key];
    if (place === 0 && this.full) {
      this.placeOfKey[this.lowest()] = 0;
      place = 1;
    }
    if (place === 0 && this.length + 1 === this.keys.length) this.grow();
    this.settle(place || ++this.length, key, score, ++this.arrival);
  }

  delete(key: number): void {
    const place = this.placeOfKey[key];
    if (place === 0) return;
    this.placeOfKey[key] = 0;
    const last = this.length--;
    if (place !== last) this.settle(place, this.keys[last], this.scores[last], this.arrivals[last]);
  }

  rescore(change: (score: number) => number): void {
    const count = this.length;
    for (this.length = 0; this.length < count;) {
      const place = ++this.length;
      this.settle(place, this.keys[place], change(this.scores[place]), this.arrivals[place]);
    }
  }

  private grow(): void {
    const places = this.keys.length + 1;
    this.keys = grown(this.keys, places);
    this.scores = grown(this.scores, places);
    this.arrivals = grown(this.arrivals, places);
  }

  private precedes(place: number, score: number, arrival: number): boolean {
    const own = this.scores[place];
    return own < score || (own === score && this.arrivals[place] < arrival);
  }

  /** Moves the hole at `place` to where the entry belongs, and puts the entry there. */
  private settle(place: number, key: number, score: number, arrival: number): void {
    const { scores, arrivals, length } = this;
    for (; place > 1 && !this.precedes(place >> 1, score, arrival); place >>= 1) {
      this.move(place >> 1, place);
    }
    for (let child = 2 * place; child <= length; child = 2 * place) {
      if (child < length && this.precedes(child + 1, scores[child], arrivals[child])) child++;
      if (!this.precedes(child, score, arrival)) break;
      this.move(child, place);
      place = child;
    }
    this.keys[place] = key;
    scores[place] = score;
    arrivals[place] = arrival;
    this.placeOfKey[key] = place;
  }

  private move(from: number, to: number): void {
    this.placeOfKey[(this.keys[to] = this.keys[from])] = to;
    this.scores[to] = this.scores[from];
    this.arrivals[to] = this.arrivals[from];
  }
}
