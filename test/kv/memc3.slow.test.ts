import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MemC3, openStore } from '../../kv/stores/index.js';
import { Random } from '../../sketches/random.js';
import { ROOT } from '../support/files.js';

const keyOf = (number) => Buffer.from(String(number).padStart(16, '0'));

it('passes 93% load with 16-byte keys and 32-byte values, then refuses and loses nothing', () => {
  const table = new MemC3(2 ** 22);
  const valueOf = (number) => Buffer.concat([keyOf(number), keyOf(-number)]);
  let stored = 0;
  while (table.set(keyOf(stored), valueOf(stored))) stored++;
  expect(table.load).toBeGreaterThan(0.93);
  expect(table.set(keyOf(0), Buffer.alloc(5000))).toBe(false);
  expect(
    Array.from({ length: stored }, (_, key) => key).filter(
      (key) => !table.get(keyOf(key))?.equals(valueOf(key)),
    ),
  ).toEqual([]);
});

it('behaves as a Map does, and gives freed memory to items of any size', () => {
  const steps = fc.array(fc.tuple(fc.nat(20), fc.option(fc.nat(40_000))), {
    maxLength: 200,
    size: 'max',
  });
  const property = fc.property(steps, (writes) => {
    const [table, model] = [new MemC3(2 ** 18), new Map()];
    for (const [at, [key, length]] of writes.entries()) {
      if (length === null) expect(table.delete(keyOf(key))).toBe(model.delete(key));
      else if (table.set(keyOf(key), Buffer.alloc(length, at)))
        model.set(key, Buffer.alloc(length, at));
    }
    for (const [key, value] of model)
      expect(table.get(keyOf(key)).equals(value) && table.delete(keyOf(key))).toBe(true);
    expect([
      table.size,
      ...[1, 2, 3].map((key) => table.set(keyOf(key), Buffer.alloc(60_000))),
    ]).toEqual([0, true, true, true]);
  });
  fc.assert(property, { seed: 5, numRuns: 40 });
});

it.each([1, 100])(
  'evicts by CLOCK only when asked, and spares what is read (%d-byte values)',
  async (length) => {
    const [strict, evicting] = [
      await openStore('memory:limit=256k'),
      await openStore('memory:limit=256k,evict=yes'),
    ];
    const fill = async (store) => {
      for (let key = 0; key < 20_000; key++) {
        await store.set(keyOf(key), Buffer.alloc(length));
        await store.get(keyOf(key - (key % 5000)));
      }
    };
    await expect(fill(strict)).rejects.toThrow('is full; raise its limit, or set evict=yes');
    await fill(evicting);
    expect(
      await Promise.all([1, 15_000, 19_999].map(async (key) => !!(await evicting.get(keyOf(key))))),
    ).toEqual([false, true, true]);
  },
);

const READER = `
  const { parentPort, workerData: { module, memory, stop, keys } } = require('node:worker_threads');
  import(module).then(({ MemC3Reader }) => {
    const reader = new MemC3Reader(memory);
    const tally = { reads: 0, torn: 0, missing: 0 };
    parentPort.postMessage('ready');
    for (; !Atomics.load(stop, 0); tally.reads++) {
      const key = tally.reads % keys;
      const value = reader.get(Buffer.from(String(key).padStart(16, '0')));
      if (!value) tally.missing++;
      else if (value.length !== 2 + (value[1] % 90) || value.some((byte, at) => byte !== (at ? value[1] : key))) tally.torn++;
    }
    parentPort.postMessage(tally);
  });`;

it('shows reader threads no torn or missing value while the writer replaces, moves and frees', async () => {
  const [table, random, keys] = [new MemC3(2 ** 18), new Random(1), 64];
  const rewrite = (key, version) =>
    table.set(keyOf(key), Buffer.alloc(2 + (version % 90), version).fill(key, 0, 1));
  for (let key = 0; key < keys; key++) rewrite(key, 0);
  const stop = new Int32Array(new SharedArrayBuffer(4));
  const workerData = {
    module: pathToFileURL(join(ROOT, 'dist/kv/stores/index.js')).href,
    memory: table.memory,
    stop,
    keys,
  };
  const readers = [0, 1].map(() => new Worker(READER, { eval: true, workerData }));
  await Promise.all(readers.map((reader) => once(reader, 'message')));
  // A nearly full index, so that most new keys displace others.
  let [oldest, newest] = [keys, keys];
  for (let step = 0; step < 300_000; step++) {
    rewrite(random.below(keys), step % 256);
    if (table.load > 0.92) table.delete(keyOf(oldest++));
    table.set(keyOf(newest++), Buffer.alloc(1));
  }
  Atomics.store(stop, 0, 1);
  for (const [{ reads, ...faults }] of await Promise.all(
    readers.map((reader) => once(reader, 'message')),
  )) {
    expect(reads).toBeGreaterThan(10_000);
    expect(faults).toEqual({ torn: 0, missing: 0 });
  }
});
