import { grown } from '../common/arrays.js';
import { isTooLarge, unmarked } from './value-limit.js';

/** The counts that are the same for every policy, from the end of the warm-up. */
export class TraceTally {
  position = 0;
  writes = 0;
  tooLarge = 0;
  compulsoryMisses = 0;
  private everRead = new Uint8Array(1024);

  constructor(private readonly warmup: number) {}

  add(requests: Int32Array, keyCount: number): void {
    const everRead = (this.everRead = grown(this.everRead, keyCount));
    const firstCounted = this.warmup - this.position;
    for (let at = 0; at < requests.length; at++) {
      let key = requests[at];
      if (isTooLarge(key)) {
        if (at >= firstCounted) this.tooLarge++;
        key = unmarked(key);
      }
      if (key < 0) {
        if (at >= firstCounted) this.writes++;
      } else if (everRead[key] === 0) {
        everRead[key] = 1;
        if (at >= firstCounted) this.compulsoryMisses++;
      }
    }
    this.position += requests.length;
  }
}
