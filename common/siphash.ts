/** Each 64-bit word of the state is a low and a high half. */
const INITIAL_STATE = Int32Array.of(
  ...[0x70736575, 0x736f6d65, 0x6e646f6d, 0x646f7261],
  ...[0x6e657261, 0x6c796765, 0x79746573, 0x74656462],
);
const ROUNDS_A_BLOCK = 2;
const FINAL_ROUNDS = 4;

/** Little-endian, with zeros past the end. */
function wordAt(bytes: Uint8Array, start: number): number {
  let word = 0;
  for (let at = Math.min(start + 4, bytes.length) - 1; at >= start; at--)
    word = (word << 8) | bytes[at];
  return word;
}

/** Whether adding `addend` wrapped around to `sum`. It has no branch, since none could be predicted. */
function carry(sum: number, addend: number): number {
  return Number(sum >>> 0 < addend >>> 0);
}

/**
 * The low 32 bits of SipHash-2-4 under a 16-byte key, as a signed integer. Without the key, nobody
 * can predict a hash or choose inputs that collide. Node's HMAC costs too much for every request.
 */
export function sipHasher(key: Uint8Array): (bytes: Uint8Array) => number {
  const keyed = INITIAL_STATE.map((word, at) => word ^ wordAt(key, 4 * (at % 4)));
  return (bytes) => sipHash(keyed, bytes);
}

function sipHash(keyed: Int32Array, bytes: Uint8Array): number {
  let low0 = keyed[0];
  let high0 = keyed[1];
  let low1 = keyed[2];
  let high1 = keyed[3];
  let low2 = keyed[4];
  let high2 = keyed[5];
  let low3 = keyed[6];
  let high3 = keyed[7];
  const lastBlock = bytes.length >>> 3;
  // The pass after the last block takes in only zeros, and finishes the hash.
  for (let block = 0; block <= lastBlock + 1; block++) {
    const isFinal = block > lastBlock;
    const low = wordAt(bytes, 8 * block);
    const high = wordAt(bytes, 8 * block + 4) | (block === lastBlock ? bytes.length << 24 : 0);
    low3 ^= low;
    high3 ^= high;
    if (isFinal) low2 ^= 0xff;
    for (let round = isFinal ? FINAL_ROUNDS : ROUNDS_A_BLOCK; round > 0; round--) {
      low0 = (low0 + low1) | 0;
      high0 = (high0 + high1 + carry(low0, low1)) | 0;
      let was = low1;
      low1 = ((low1 << 13) | (high1 >>> 19)) ^ low0;
      high1 = ((high1 << 13) | (was >>> 19)) ^ high0;
      was = low0;
      low0 = high0;
      high0 = was;

      low2 = (low2 + low3) | 0;
      high2 = (high2 + high3 + carry(low2, low3)) | 0;
      was = low3;
      low3 = ((low3 << 16) | (high3 >>> 16)) ^ low2;
      high3 = ((high3 << 16) | (was >>> 16)) ^ high2;

      low0 = (low0 + low3) | 0;
      high0 = (high0 + high3 + carry(low0, low3)) | 0;
      was = low3;
      low3 = ((low3 << 21) | (high3 >>> 11)) ^ low0;
      high3 = ((high3 << 21) | (was >>> 11)) ^ high0;

      low2 = (low2 + low1) | 0;
      high2 = (high2 + high1 + carry(low2, low1)) | 0;
      was = low1;
      low1 = ((low1 << 17) | (high1 >>> 15)) ^ low2;
      high1 = ((high1 << 17) | (was >>> 15)) ^ high2;
      was = low2;
      low2 = high2;
      high2 = was;
    }
    low0 ^= low;
    high0 ^= high;
  }
  return low0 ^ low1 ^ low2 ^ low3;
}
