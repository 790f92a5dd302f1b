import { MAX_ITEM_BYTES } from './item.js';

/** How a value that no datagram holds travels. See "Large values" in docs/protocol.md. */

export const PART_BYTES = 1400;
export const MAX_PARTS = Math.ceil(MAX_ITEM_BYTES / PART_BYTES);

/** A PUT_PART's value starts with the upload's id and the part's number. */
export const UPLOAD_HEAD_BYTES = 8 + 2;
/** A value to download is known by a digest of its bytes. A reply gives that, and then its length. */
export const TAG_BYTES = 16;

export function partsIn(length: number): number {
  return Math.ceil(length / PART_BYTES);
}

export function partOf(whole: Buffer, number: number): Buffer {
  return whole.subarray(number * PART_BYTES, (number + 1) * PART_BYTES);
}
