import { expect } from 'vitest';
import { Random } from '../../sketches/random.js';
import { Chunker } from '../../traces/chunker.js';
import { DigestTable } from '../../traces/digest-table.js';
import { KeyTable } from '../../traces/key-table.js';
import { KeyKind } from '../../traces/keys.js';
import { DELETE, RecordBatch, RUN, WRITE } from '../../traces/record-batch.js';

const integer = (value) => ({ kind: KeyKind.Integer, value });
export const near = (random) => integer(BigInt(random.below(50_000)));
export const scattered = (random) =>
  integer(BigInt(Math.imul(random.below(90_000), 0x9e3779b1) >>> 0));
/** Around 2^31, 2^32 and 2^63, where signs and carries change. */
export const edges = (random) =>
  integer(2n ** [31n, 32n, 63n][random.below(3)] + BigInt(random.below(400) - 200));
/** The same bytes come as two kinds, and in several lengths. */
export const bytes = (random) => ({
  kind: random.below(2) ? KeyKind.Text : KeyKind.NamedBlock,
  value: BigInt(random.below(20_000)),
  prefix: 'x'.repeat(random.below(3)),
});
export const any = (random) => [near, scattered, edges, bytes][random.below(4)](random);

function bytesOf({ value, prefix = '' }) {
  return Buffer.from(
    Buffer.from(prefix).toString('hex') + value.toString(16).padStart(16, '0'),
    'hex',
  );
}

function addRecord(batch, key, weight) {
  const held = bytesOf(key);
  if (key.kind === KeyKind.Integer)
    return batch.addInteger(held.readInt32BE(0), held.readInt32BE(4), weight);
  batch.appendKey(held, 0, held.length);
  batch.finishKey(key.kind, weight);
}

/** Each phase draws `recordsEach` keys. */
export function expectAsMap(phases, recordsEach, table = new KeyTable()) {
  const random = new Random(recordsEach);
  const chunker = new Chunker(table, true);
  const batch = new RecordBatch();
  const model = new Map();
  const [wanted, found] = [[], []];
  const collect = (chunks) => {
    for (const { keys, weights, deletes, lifetimes } of chunks) {
      for (const [at, id] of keys.entries())
        found.push(
          `${id} ${weights[at]} ${id < 0 && deletes[at] === 1} ${lifetimes.times[at]} ${lifetimes.ttls[at]}`,
        );
    }
  };

  for (const draw of phases) {
    for (let record = 0; record < recordsEach; record++) {
      const key = draw(random);
      const flags = [0, 0, RUN, WRITE, WRITE | RUN, WRITE | DELETE][random.below(6)];
      const count =
        random.below(2000) === 0 ? 5000 / 2 ** random.below(4) : random.below(50) === 0 ? 3 : 1;
      addRecord(batch, key, record);
      batch.qualify(flags, count);
      batch.setLifetime(record / 2, count);
      for (let nth = 0; nth < count; nth++) {
        const value = key.value + BigInt(flags & RUN ? nth : 0);
        const name = `${key.kind} ${Buffer.from(key.prefix ?? '').toString('hex')}${value.toString(16).padStart(16, '0')}`;
        if (!model.has(name)) model.set(name, model.size);
        const id = flags & WRITE ? ~model.get(name) : model.get(name);
        wanted.push(`${id} ${record} ${(flags & DELETE) !== 0} ${record / 2} ${count}`);
      }
      if (random.below(3000) > 0) continue;
      collect(chunker.add(batch));
      batch.clear();
    }
  }
  collect(chunker.add(batch));
  collect(chunker.flush());

  expect(found.length).toBe(wanted.length);
  expect(found.find((request, at) => request !== wanted[at])).toBeUndefined();
  expect(table.size).toBe(model.size);
  if (table instanceof DigestTable) return;
  const stored = (id) => `${table.kindOf(id)} ${table.bytesOf(id).toString('hex')}`;
  expect([...model].find(([name, id]) => stored(id) !== name)).toBeUndefined();
}
