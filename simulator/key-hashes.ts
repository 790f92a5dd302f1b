import { grown, powerOfTwoAtLeast } from '../common/arrays.js';
import { integerKeyHash, keyHash } from '../p4/hash.js';
import { DigestTable } from '../traces/digest-table.js';
import type { KeyTable } from '../traces/key-table.js';
import { KeyKind } from '../traces/keys.js';

/** The switch's hash of each key, by id. */
export class KeyHashes {
  values = new Int32Array(1024);
  private length = 0;

  append(hashes: Int32Array): void {
    this.values = grown(this.values, powerOfTwoAtLeast(this.length + hashes.length));
    this.values.set(hashes, this.length);
    this.length += hashes.length;
  }
}

/** The hashes of the keys from id `first` on. */
export function hashKeys(keys: KeyTable, first: number): Int32Array {
  const hashes = new Int32Array(keys.size - first);
  const textHashes = keys instanceof DigestTable ? keys.textHashes : new Int32Array(0);
  for (let id = first; id < keys.size; id++) {
    const ofText = id < textHashes.length ? textHashes[id] : 0;
    hashes[id - first] =
      keys.kindOf(id) === KeyKind.Integer
        ? ofText || integerKeyHash(keys.highOf(id), keys.lowOf(id))
        : keyHash(keys.bytesOf(id));
  }
  return hashes;
}
