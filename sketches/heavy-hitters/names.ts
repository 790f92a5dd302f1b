import { InputError } from '../../common/errors.js';
import { shown } from '../checks.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';
import { readItem, writeItem } from '../saving/items.js';
import { highWord, isNamed, joinWords, lowWord } from './keys.js';

export type Name = string | Uint8Array;

/** A Buffer's own `slice` would share the caller's bytes. */
function copyOf(name: Name): Name {
  return typeof name === 'string' ? name : Uint8Array.prototype.slice.call(name);
}

/** The text and byte keys of a table, by their 64-bit hashes. */
export class Names {
  private readonly byHash = new Map<bigint, Name>();

  get size(): number {
    return this.byHash.size;
  }

  get(hash: bigint): Name | undefined {
    const name = this.byHash.get(hash);
    return name && copyOf(name);
  }

  /** All of them, or none if one has another's hash. */
  addAll(names: Iterable<Name>): void {
    const added: bigint[] = [];
    for (const name of names) {
      const hash = joinWords(lowWord(name), highWord(name));
      const known = this.byHash.get(hash);
      if (known === undefined) {
        this.byHash.set(hash, copyOf(name));
        added.push(hash);
      } else if (known !== name && !Buffer.from(known).equals(Buffer.from(name))) {
        for (const undone of added) this.byHash.delete(undone);
        throw new InputError(
          `the keys ${shown(known)} and ${shown(name)} have the same 64-bit hash; change one`,
        );
      }
    }
  }

  values(): Iterable<Name> {
    return this.byHash.values();
  }

  keepOnly(isCounted: (hash: bigint) => boolean): void {
    for (const hash of this.byHash.keys()) if (!isCounted(hash)) this.byHash.delete(hash);
  }

  write(fields: FieldWriter): void {
    fields.numbers(this.size);
    for (const name of this.values()) writeItem(fields, name);
  }

  read(fields: FieldReader): void {
    for (let left = fields.whole(); left > 0; left--) {
      const name = readItem(fields) as Name;
      fields.expect(isNamed(name));
      this.addAll([name]);
    }
  }
}
