import { grown } from '../common/arrays.js';
import { integerKeyHash, keyHash } from '../p4/hash.js';
import type { KeyTable } from '../traces/key-table.js';
import { KeyKind } from '../traces/keys.js';

/** The switch's hash of each key, by id. */
export class KeyHashes {
  values = new Int32Array(1024);
  private length = 0;

  append(hashes: Int32Array): void {
    this.values = grown(this.values, this.length + hashes.length);
    this.values.set(hashes, this.length);
    this.length += hashes.length;
  }
}

/** The hashes of the keys from id `first` on. */
export function hashKeys(keys: KeyTable, first: number): Int32Array {
  const hashes = new Int32Array(keys.size - first);
  for (let id = first; id < keys.size; id++) {
    hashes[id - first] =
      keys.kindOf(id) === KeyKind.Integer
        ? integerKeyHash(keys.highOf(id), keys.lowOf(id))
        : keyHash(keys.bytesOf(id));
  }
  return hashes;
}
