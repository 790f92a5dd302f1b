import { expect, it } from 'vitest';
import { sipHasher } from '../../common/siphash.js';

const counting = (length) => Uint8Array.from({ length }, (_, at) => at);

// The first four bytes that `openssl mac -macopt size:8 SIPHASH` prints for the same key and input.
it.each([
  [0, '310e0edd'],
  [1, 'fd67dc93'],
  [7, '37d1018b'],
  [8, '6224939a'],
  [15, 'e545be49'],
  [16, 'db9bc257'],
  [63, '724506eb'],
  [250, '548e3279'],
])('agrees with OpenSSL on %i bytes', (length, expected) => {
  expect(sipHasher(counting(16))(counting(length))).toBe(
    Buffer.from(expected, 'hex').readInt32LE(),
  );
});
