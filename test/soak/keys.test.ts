import { expect, it } from 'vitest';
import { isLong, KEYS, nameOf } from '../rigs/soak/keys.js';

it('long keys run from 17 to 250 bytes, most share their start, and no two have one name', () => {
  const long = KEYS.filter(isLong);
  const lengths = long.map(({ length }) => length);
  expect([Math.min(...lengths), Math.max(...lengths)]).toEqual([17, 250]);
  expect(new Set(long.map((key) => key.slice(0, 16))).size).toBeLessThan(long.length / 2);
  expect(new Set(KEYS.map(nameOf)).size).toBe(KEYS.length);
});
