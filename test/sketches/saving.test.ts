import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as sketches from '../../sketches/index.js';
import { Random } from '../../sketches/random.js';
import { ROOT } from '../support/files.js';
import { FORMS, share, snapshot } from './saved-forms.js';

const { HeavyHitters, InputError, Int32QMax, QMax } = sketches;
const fixture = (name) => readFileSync(join(ROOT, 'test/fixtures/sketches-v1', `${name}.bin`));

function fed(form, seed, updates, structure = form.create(seed)) {
  const random = new Random(seed);
  for (let at = 0; at < updates; at++) form.update(structure, random, at);
  return structure;
}

function withChecksum(bytes) {
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

describe.each(Object.keys(FORMS))('a saved %s', (name) => {
  const form = FORMS[name];

  it('gives the same answers, at once and after more updates', () => {
    const property = fc.property(fc.nat(), fc.nat(1500), (seed, updates) => {
      const original = fed(form, seed, updates);
      // At an odd address, and overwritten afterwards.
      const bytes = Buffer.concat([Buffer.of(0), original.toBytes()]).subarray(1);
      const loaded = sketches[name].fromBytes(bytes);
      bytes.fill(0);
      for (const more of [0, 1000]) {
        const [ours, theirs] = [original, loaded].map((one) => fed(form, seed + 1, more, one));
        expect(form.answers(theirs)).toEqual(form.answers(ours));
        expect(Buffer.compare(theirs.toBytes(), ours.toBytes())).toBe(0);
      }
    });
    fc.assert(property, { seed: 5, numRuns: 25 });
  });

  it('of version 1 still opens', () => {
    const loaded = sketches[name].fromBytes(fixture(name));
    expect(form.answers(loaded)).toEqual(form.answers(fed(form, 1, 200)));
  });
});

it('shares and snapshots of version 1 still open, and come back as they were', () => {
  const { shareFromBytes, shareToBytes, snapshotFromBytes, snapshotToBytes } = sketches;
  for (const bytes of [fixture('Share'), shareToBytes(share)])
    expect(shareFromBytes(bytes)).toEqual(share);
  for (const bytes of [fixture('Snapshot'), snapshotToBytes(snapshot)])
    expect(snapshotFromBytes(bytes)).toEqual(snapshot);
  const bare = { life: 1, batches: 2, cells: Float64Array.of(3) };
  expect(snapshotFromBytes(snapshotToBytes(bare))).toStrictEqual(bare);
});

const LOADERS = {
  ...Object.fromEntries(Object.keys(FORMS).map((name) => [name, sketches[name].fromBytes])),
  Share: sketches.shareFromBytes,
  Snapshot: sketches.snapshotFromBytes,
};

describe.each(Object.keys(LOADERS))('loading a %s', (name) => {
  const [load, bytes] = [LOADERS[name], fixture(name)];
  const errorFrom = (given) => {
    try {
      return void load(given);
    } catch (error) {
      return error;
    }
  };

  it('refuses a flipped bit or a cut anywhere, and bytes at the end', () => {
    const spoilt = Array.from(bytes, (byte, at) => [
      bytes.with(at, byte ^ (1 << (at % 8))),
      bytes.subarray(0, at),
    ]).flat();
    spoilt.push(Buffer.concat([bytes, Buffer.of(0)]), bytes.toString('base64'), undefined);
    expect(spoilt.filter((given) => !(errorFrom(given) instanceof InputError))).toEqual([]);
  });

  it('names another kind, and a later version', () => {
    for (const other of Object.keys(LOADERS).filter((kind) => kind !== name))
      expect(() => load(fixture(other))).toThrow(`a saved ${other}, not a ${name}`);
    expect(() => load(withChecksum(Buffer.from(bytes.with(5, 2))))).toThrow('upgrade p4squid');
  });

  it('refuses fields that are cut short, even under a good checksum', () => {
    for (let length = 10; length < bytes.length; length += 7)
      expect(errorFrom(withChecksum(Buffer.from(bytes.subarray(0, length))))).toBeInstanceOf(
        InputError,
      );
  });
});

it.each(['HeavyHitters', 'CountMin', 'Histogram', 'CuckooFilter'])(
  'a %s that claims more than its bytes hold is refused before its table is made',
  (name) => {
    const bytes = fixture(name);
    bytes.writeDoubleLE(name === 'Histogram' ? 28 : 2 ** 26, 6);
    expect(() => LOADERS[name](withChecksum(bytes))).toThrow('do not fit together');
  },
);

it.each([HeavyHitters, Int32QMax])('the bytes are the same with and without SIMD (%#)', (Class) => {
  const form = FORMS[Class.name];
  const [simd, plain] = [true, false].map((simd) => fed(form, 1, 900, new Class(64, { simd })));
  expect(plain.toBytes()).toEqual(simd.toBytes());
  const crossed = Class.fromBytes(simd.toBytes(), { simd: false });
  expect(fed(form, 2, 900, crossed).toBytes()).toEqual(fed(form, 2, 900, simd).toBytes());
});

it('a histogram large enough for 16-bit tags comes back', () => {
  const histogram = new sketches.Histogram(2 ** 18);
  histogram.add(2 ** 32 - 1, 3);
  expect([...sketches.Histogram.fromBytes(histogram.toBytes())]).toEqual([[2 ** 32 - 1, 3]]);
});

describe('an item', () => {
  const holding = (item) => {
    const top = new QMax(1);
    top.add(1, item);
    return top;
  };

  it('comes back exactly, if it is a key or plain data', () => {
    const keys = [-0, NaN, 2n ** 70n, '\ud800é', Buffer.of(1), Uint8Array.of(1)];
    for (const item of [...keys, undefined, null, true, { list: [1, 'two'] }])
      expect(QMax.fromBytes(holding(item).toBytes()).top()[0].item).toStrictEqual(item);
  });

  it('is refused if it would change, unless the caller encodes it', () => {
    const cycle = [];
    cycle.push(cycle);
    for (const item of [new Date(0), new Map(), { a: undefined }, [NaN], [1n], String, cycle])
      expect(() => holding(item).toBytes()).toThrow(InputError);
    const bytes = holding(new Date(7)).toBytes(Number);
    expect(QMax.fromBytes(bytes, (time) => new Date(time)).top()[0].item).toEqual(new Date(7));
  });
});
