import { checkType } from '../../common/argument-types.js';
import { InputError } from '../../common/errors.js';
import { checkMergeable, shown } from '../checks.js';
import type { FieldReader, FieldWriter } from '../saving/fields.js';
import { readItem, writeItem } from '../saving/items.js';

export interface Ranked<T> {
  value: number;
  item: T;
}

/** Keeps the q largest values of a stream, exactly. Of equal values, any may be kept. */
export interface TopQ<T> {
  add(value: number, item: T): void;
  /** Largest first. */
  top(): Ranked<T>[];
}

/** Turn an item that cannot be saved as it is into one that can, and back. */
export type EncodeItem<T> = (item: T) => unknown;
export type DecodeItem<T> = (saved: never) => T;

export function checkValue(value: unknown): void {
  if (typeof value !== 'number' || Number.isNaN(value))
    throw new InputError(`a value must be a number with a place in an order, not ${shown(value)}`);
}

export function largest<T>(entries: Ranked<T>[], q: number): Ranked<T>[] {
  return entries.sort((a, b) => Number(a.value < b.value) - Number(a.value > b.value)).slice(0, q);
}

/** The top q of two streams are among the top q of each. */
export function mergeTops<Top extends TopQ<unknown> & { readonly q: number }>(
  target: Top,
  other: Top,
  type: { name: string },
): void {
  checkMergeable(target, other, type, ({ q }) => ({ q }));
  for (const { value, item } of other.top()) target.add(value, item);
}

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
