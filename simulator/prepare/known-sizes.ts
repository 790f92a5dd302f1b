import { grown } from '../../common/arrays.js';
import type { RequestChunk } from '../../traces/chunker.js';
import { keyOf } from '../requests.js';

/** A log gives a size of 0 where its own cache missed. Such a request takes its key's last size. */
export class KnownSizes {
  private sizes = new Uint32Array(0);

  fillIn({ keys, weights }: RequestChunk, keyCount: number): void {
    const sizes = (this.sizes = grown(this.sizes, keyCount));
    for (let at = 0; at < keys.length; at++) {
      if (weights[at] === 0) weights[at] = sizes[keyOf(keys[at])];
      else sizes[keyOf(keys[at])] = weights[at];
    }
  }
}
