import { quote } from '../../common/errors.js';
import { KeyKind } from '../keys.js';
import type { RecordBatch } from '../record-batch.js';
import { ERROR_CELL, type Row } from './row.js';

const ZERO = 0x30;
const DOT = 0x2e;
const ROUNDED = /^\d[.,]\d+E\+\d+$/i;
const SEPARATOR = Buffer.from(':');
const BLOCK = Buffer.alloc(8);
const ESCAPE = Buffer.from('\\');

/** The halves of the last number that `parseU64` accepted. */
export const u64 = new Int32Array(2);
export const HIGH = 0;
export const LOW = 1;

/** Reads a decimal field into `u64` without passing through a float, which would round it. */
function parseU64(row: Row, field: number): boolean {
  const { bytes } = row;
  const end = row.ends[field];
  let high = 0;
  let low = 0;
  for (let at = row.starts[field]; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) return false;
    low = low * 10 + digit;
    if (high === 0 && low < 2 ** 32) continue;
    const carry = Math.floor(low / 2 ** 32);
    low -= carry * 2 ** 32;
    high = high * 10 + carry;
    if (high >= 2 ** 32) return false;
  }
  u64[HIGH] = high;
  u64[LOW] = low;
  return !row.isEmpty(field);
}

/** Reads the first block of a run into `u64`, and checks that the last one fits too. */
export function parseFirstBlock(row: Row, field: number, blocks: number): void {
  if (!parseU64(row, field)) {
    throw row.error(`the block must be a whole number under 2^64, not ${quote(row.text(field))}`);
  }
  if (u64[HIGH] === -1 && (u64[LOW] >>> 0) + blocks > 2 ** 32) {
    throw row.error('the run goes past block 2^64 - 1');
  }
}

function checkKeyField(row: Row, field: number): void {
  if (row.isEmpty(field)) throw row.error('the key is empty');
  if (row.bytes[row.starts[field]] === 0x23 && ERROR_CELL.test(row.text(field))) {
    throw row.error(`the key is the spreadsheet error ${quote(row.text(field))}; mend the cell`);
  }
  const second = row.bytes[row.starts[field] + 1];
  if ((second === DOT || second === 0x2c) && ROUNDED.test(row.text(field))) {
    const key = quote(row.text(field));
    throw row.error(`a spreadsheet has rounded the key ${key}; export the column as text`);
  }
}

/** Adds a request for the key in one field. `007` and `0x7` are text, and neither is the key 7. */
export function addFieldKey(row: Row, field: number, weight: number, batch: RecordBatch): void {
  checkKeyField(row, field);
  const start = row.starts[field];
  const end = row.ends[field];
  if ((row.bytes[start] !== ZERO || end - start === 1) && parseU64(row, field)) {
    batch.addInteger(u64[HIGH], u64[LOW], weight);
  } else {
    batch.appendKey(row.bytes, start, end);
    batch.finishKey(KeyKind.Text, weight);
  }
}

/** Adds a request for a key that has one character a byte. */
export function addTextKey(key: string, weight: number, batch: RecordBatch): void {
  batch.appendText(key);
  batch.finishKey(KeyKind.Text, weight);
}

/** Appends `a:b:c`. Colons inside a field are escaped, so no two keys meet. */
function appendJoined(row: Row, fields: readonly number[], batch: RecordBatch): void {
  const { bytes } = row;
  for (let part = 0; part < fields.length; part++) {
    const field = fields[part];
    // A URL may lack its query, or its host.
    if (!row.isEmpty(field) || fields.every((each) => row.isEmpty(each))) checkKeyField(row, field);
    if (part > 0) batch.appendKey(SEPARATOR, 0, 1);
    if (row.isEmpty(field)) continue;
    let start = row.starts[field];
    for (let at = start; at < row.ends[field]; at++) {
      if (bytes[at] !== SEPARATOR[0] && bytes[at] !== ESCAPE[0]) continue;
      batch.appendKey(bytes, start, at);
      batch.appendKey(ESCAPE, 0, 1);
      start = at;
    }
    batch.appendKey(bytes, start, row.ends[field]);
  }
}

export function addJoinedKey(
  row: Row,
  fields: readonly number[],
  weight: number,
  batch: RecordBatch,
): void {
  appendJoined(row, fields, batch);
  batch.finishKey(KeyKind.Text, weight);
}

/** Adds a request for a block of the disk or file that `containers` name, if there are any. */
export function addBlockKey(
  row: Row,
  containers: readonly number[],
  block: number,
  weight: number,
  batch: RecordBatch,
): void {
  const high = Math.floor(block / 2 ** 32);
  if (containers.length === 0) return batch.addInteger(high, block | 0, weight);
  appendJoined(row, containers, batch);
  finishBlockKey(block, weight, batch);
}

/** The name has one character a byte. */
export function addNamedBlockKey(
  name: string,
  block: number,
  weight: number,
  batch: RecordBatch,
): void {
  batch.appendText(name);
  finishBlockKey(block, weight, batch);
}

function finishBlockKey(block: number, weight: number, batch: RecordBatch): void {
  BLOCK.writeUInt32BE(Math.floor(block / 2 ** 32), 0);
  BLOCK.writeUInt32BE(block >>> 0, 4);
  batch.appendKey(BLOCK, 0, BLOCK.length);
  batch.finishKey(KeyKind.NamedBlock, weight);
}
