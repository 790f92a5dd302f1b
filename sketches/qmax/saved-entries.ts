import { checkType } from '../../common/arguments.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';
import { readItem, writeItem } from '../saving/items.js';
import type { Ranked } from './top.js';

/** Turn an item that cannot be saved as it is into one that can, and back. */
export type EncodeItem<T> = (item: T) => unknown;
export type DecodeItem<T> = (saved: never) => T;

export function writeEntries<T>(
  fields: FieldWriter,
  entries: readonly Ranked<T>[],
  encode: EncodeItem<T> = (item) => item,
): void {
  checkType(encode, 'function', 'what encodes an item');
  fields.array(Float64Array.from(entries, ({ value }) => value));
  for (const { item } of entries) writeItem(fields, encode(item));
}

/** Puts up to `most` values at the start of `values`, and returns their items. */
export function readEntries<T>(
  fields: FieldReader,
  values: Float64Array,
  most: number,
  decode: DecodeItem<T> = (saved) => saved,
): T[] {
  checkType(decode, 'function', 'what decodes an item');
  const saved = fields.array(Float64Array);
  fields.expect(saved.length <= most && !saved.includes(NaN));
  values.set(saved);
  return Array.from(saved, () => decode(readItem(fields) as never));
}
