import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { integerKeyHash, keyHash, nextWayHash } from '../../p4/hash.js';
import { POLICIES } from '../../simulator/registry.js';
import { Action, requestFor } from '../../simulator/requests.js';
import { RunGroup } from '../../simulator/run-group.js';
import { FrequencySketch } from '../../sketches/frequency-sketch.js';
import { mix32 } from '../../sketches/random.js';
import { NAIVE, naiveHits } from './naive.js';

const KEYS = 24;
const SEEDED = { seed: 2024, numRuns: 150 };
const sizes = fc.integer({ min: 1, max: 12 });
const traces = fc.array(
  fc.record({ key: fc.nat(KEYS - 1), write: fc.nat(9).map((roll) => roll === 9) }),
  { minLength: 1, maxLength: 300, size: 'max' },
);

function hits(policy, size, requests, timing = 'ideal') {
  const group = new RunGroup([{ policy, size }], { timing, seed: 1, warmup: 0 });
  group.consume({
    requests: Int32Array.from(requests, ({ key, write, action }) =>
      requestFor(action ?? (write ? Action.Remove : Action.Read), key),
    ),
    keyCount: KEYS,
    newHashes: Int32Array.from({ length: KEYS }, (_, key) => mix32(key + 1)),
  });
  return group.finish()[0].hits;
}

const reads = (...keys) => keys.map((key) => ({ key, write: false }));
const times = (count, key) => reads(...Array(count).fill(key));

it.each(Object.keys(NAIVE))('%s matches a naive model', (policy) => {
  fc.assert(
    fc.property(sizes, traces, (size, trace) => {
      expect(hits(policy, size, trace)).toBe(naiveHits(policy, size, trace));
    }),
    SEEDED,
  );
});

it.each([
  'lru',
  'fifo',
  'lfu',
  'lrfu',
  'clock',
  'random',
  'arc',
  'lirs',
  '2q',
  'gdsf',
  'sieve',
  's3fifo',
  'w-tinylfu',
  'p4lru',
])('%s, which admits every miss, never beats Belady', (policy) => {
  fc.assert(
    fc.property(sizes, traces, (size, trace) => {
      expect(hits(policy, size, trace)).toBeLessThanOrEqual(hits('belady', size, trace));
    }),
    SEEDED,
  );
});

// These two do not take a key in when it misses.
describe.each(Object.keys(POLICIES).filter((policy) => !['perfect', 'netcache'].includes(policy)))(
  '%s',
  (policy) => {
    it('drops a key on a write', () => {
      expect(hits(policy, 8, [...times(2, 1), { key: 1, write: true }, ...times(2, 1)])).toBe(2);
    });

    it('takes in a stored key, keeps one past an ignored write, and misses an expired one', () => {
      const after = (action) => hits(policy, 8, [...times(2, 1), { key: 1, action }, ...reads(1)]);
      expect([Action.Store, Action.Pass, Action.ReadExpired].map(after)).toEqual([2, 2, 2]);
      const store = { key: 1, action: Action.Store };
      expect(hits(policy, 8, [store, ...reads(1)])).toBe(1);
      expect(hits(policy, 4096, [store, ...times(300, 1), store, ...reads(1)], 'paper')).toBe(52);
    });

    it('misses until the reply comes, 250 requests later', () => {
      expect(hits(policy, 4096, times(300, 1), 'paper')).toBe(50);
    });

    it('takes no reply that a write has overtaken', () => {
      const trace = [...reads(1), { key: 1, write: true }, ...times(260, 2), ...reads(1)];
      expect(hits(policy, 4096, trace, 'paper')).toBe(10);
    });

    it('holds no more keys than its size', () => {
      fc.assert(
        fc.property(sizes, traces, (size, trace) => {
          const all = reads(...Array(KEYS).keys());
          // Belady would see the added reads coming, but still could not keep more.
          expect(
            hits(policy, size, [...trace, ...all]) - hits(policy, size, trace),
          ).toBeLessThanOrEqual(size);
        }),
        { ...SEEDED, numRuns: 30 },
      );
    });
  },
);

it.each(['arc', 's3fifo', '2q', 'lirs'])('%s keeps a ghost through a write', (policy) => {
  fc.assert(
    fc.property(sizes, traces, (size, trace) => {
      const start = reads(...trace.slice(0, 40).map(({ key }) => key));
      const [{ key }] = start;
      fc.pre(hits(policy, size, [...start, ...reads(key)]) === hits(policy, size, start));
      const rest = [...reads(key), ...trace];
      expect(hits(policy, size, [...start, { key, write: true }, ...rest])).toBe(
        hits(policy, size, [...start, ...rest]),
      );
    }),
    { ...SEEDED, numRuns: 30 },
  );
});

it.each(['lru', 'lfu', 'random'])('TinyLFU shields %s from a scan', (eviction) => {
  const trace = [...times(3, 0), ...times(3, 1), ...reads(2, 3, 4, 5, 6), ...reads(0, 1)];
  expect(hits(`tinylfu:eviction=${eviction}`, 2, trace)).toBe(6);
});

it('the perfect cache holds the most read keys from the start', () => {
  expect(hits('perfect', 2, [...times(2, 0), ...times(5, 1), ...times(2, 2), ...reads(3)])).toBe(7);
});

it('TinyLFU’s sketch saturates at four bits plus the doorkeeper, and halves on reset', () => {
  const sketch = new FrequencySketch(100);
  for (let visit = 0; visit < 99; visit++) sketch.record(7);
  expect([sketch.estimate(7), sketch.estimate(8)]).toEqual([16, 0]);
  expect(sketch.record(7)).toBe(true);
  expect(sketch.estimate(7)).toBe(7);
});

it('hashes keys with zlib’s CRC-32, over four more zero bytes for each way', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 16 }), fc.bigInt(0n, 2n ** 64n - 1n), (key, number) => {
      const input = Buffer.concat([Buffer.concat([key], 16), Buffer.from([key.length])]);
      expect(keyHash(key) >>> 0).toBe(crc32(input));
      expect(nextWayHash(keyHash(key)) >>> 0).toBe(crc32(Buffer.concat([input], 21)));
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64BE(number);
      expect(integerKeyHash(bytes.readInt32BE(0), bytes.readInt32BE(4))).toBe(keyHash(bytes));
    }),
    SEEDED,
  );
});
