export const DEFAULT_BLOCK_BYTES = 4096;
export const SECTOR_BYTES = 512;

/** How many blocks a transfer touches. One of no length still names a block. */
export function blocksTouched(start: number, bytes: number, blockBytes: number): number {
  return Math.max(1, Math.ceil(((start % blockBytes) + bytes) / blockBytes));
}
