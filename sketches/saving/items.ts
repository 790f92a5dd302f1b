import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../common/errors.js';
import { shown } from '../checks.js';
import type { FieldReader, FieldWriter } from './fields.js';

/** The first byte of a saved item. These numbers are part of the format. */
const Tag = { Undefined: 0, Number: 1, BigInt: 2, Uint8Array: 3, Buffer: 4, Json: 5 } as const;

/** JSON drops or changes much in silence, so the item must be seen to come back. */
function exactJson(item: unknown): string {
  try {
    const json = JSON.stringify(item);
    if (isDeepStrictEqual(JSON.parse(json), item)) return json;
  } catch {
    // A cycle, a nested bigint or a function.
  }
  throw new InputError(
    `an item (${shown(item)}) would not come back from JSON as it is; give toBytes a function that makes it plain`,
  );
}

export function writeItem(fields: FieldWriter, item: unknown): void {
  if (item === undefined) fields.byte(Tag.Undefined);
  else if (typeof item === 'number') {
    fields.byte(Tag.Number);
    fields.numbers(item);
  } else if (typeof item === 'bigint') {
    fields.byte(Tag.BigInt);
    fields.text(String(item));
  } else if (item instanceof Uint8Array) {
    fields.byte(Buffer.isBuffer(item) ? Tag.Buffer : Tag.Uint8Array);
    fields.array(item);
  } else {
    fields.byte(Tag.Json);
    fields.text(exactJson(item));
  }
}

export function readItem(fields: FieldReader): unknown {
  const tag = fields.byte();
  fields.expect(tag <= Tag.Json);
  if (tag === Tag.Undefined) return undefined;
  if (tag === Tag.Number) return fields.number();
  if (tag === Tag.Uint8Array) return fields.array(Uint8Array);
  if (tag === Tag.Buffer) return Buffer.from(fields.array(Uint8Array));
  const text = fields.text();
  try {
    return tag === Tag.BigInt ? BigInt(text) : JSON.parse(text);
  } catch {
    fields.expect(false);
    return undefined;
  }
}
