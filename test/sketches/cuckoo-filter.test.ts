import { expect, it } from 'vitest';
import { CuckooFilter } from '../../sketches/index.js';

function countWhere(count, test) {
  let found = 0;
  for (let key = 0; key < count; key++) found += test(key);
  return found;
}

it.each([
  [false, 0.0019],
  [true, 0.00095],
])(
  'with semiSorted %j it fills past 95%, loses nothing, and errs at about %d',
  (semiSorted, rate) => {
    const filter = new CuckooFilter(200_000, { semiSorted });
    let added = 0;
    while (filter.add(added)) added++;
    expect(filter.load).toBeGreaterThan(0.95);
    expect((8 * filter.bytes) / added).toBeLessThan(12.65);
    expect([filter.size, countWhere(added, (key) => filter.has(key))]).toEqual([added, added]);
    expect(Math.abs(countWhere(1e6, (key) => filter.has(-1 - key)) / 1e6 / rate - 1)).toBeLessThan(
      0.12,
    );

    expect(countWhere(added / 2, (key) => filter.delete(2 * key))).toBe(Math.ceil(added / 2));
    expect(countWhere(filter.size, (key) => filter.has(2 * key + 1))).toBe(filter.size);
    expect(countWhere(added / 2, (key) => filter.has(2 * key))).toBeLessThan(added / 500);
  },
);

it('counts repeats of a key, up to its two buckets', () => {
  const filter = new CuckooFilter(1000);
  expect(countWhere(9, () => filter.add('again'))).toBe(8);
  expect(countWhere(9, () => filter.delete('again'))).toBe(8);
});
