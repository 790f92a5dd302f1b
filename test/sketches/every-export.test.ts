import { describe, expect, it } from 'vitest';
import * as stores from '../../kv/stores/index.js';
import * as sketches from '../../sketches/index.js';
import { layout, newNode, newSum, plan, shareOf, WHOLE_SPAN } from './small-network.js';

const { CountMin, CuckooFilter, DataSketch, HeavyHitters, Histogram } = sketches;
const { InputError, QMax, SketchLayout, Smed, distributedRedundancy } = sketches;

const viaJson = (value) => JSON.parse(JSON.stringify(value));

/** What a plain JavaScript caller may put in place of each kind of argument. */
const NOT_NUMBERS = [null, NaN, '8', 8n, true, {}, [8], Symbol('8'), Object.create(null)];
const NOT_WEIGHTS = [...NOT_NUMBERS, -1, Infinity];
const NOT_COUNTS = [...NOT_WEIGHTS, 1.5, 2 ** 53];
const NOT_INDEXES = [...NOT_COUNTS, undefined];
const NOT_SIZES = [...NOT_INDEXES, 0, 2 ** 40];
const NOT_OBJECTS = [undefined, null, 8, 'text', [], {}];
const NOT_KEYS = [
  undefined,
  null,
  NaN,
  1.5,
  2 ** 53,
  true,
  {},
  [1],
  Uint32Array.of(1),
  new ArrayBuffer(1),
];
const NOT_FLOWS = [...NOT_KEYS, -1, -1n, 2n ** 64n];
const NOT_WORDS = [...NOT_FLOWS, 2 ** 32, 2n ** 32n, '5', Buffer.from('5')];
const NOT_BYTES = [...NOT_KEYS, 5, 5n];
const NOT_CELLS = [
  null,
  5,
  viaJson(new Float64Array(128)),
  [1],
  Array(129).fill(0),
  ...[NaN, -1, '1'].map((cell) => Array(128).fill(cell)),
];
const NOT_SPANS = [
  ...NOT_OBJECTS,
  { start: 5, end: 4 },
  { start: 0, end: 129 },
  { start: -1, end: 4 },
];

const each = (name, values) => values.map((value) => ({ [name]: value }));
const flag = (name) => each(name, ['false', 0, null]);
const OPTIONS = [null, 8, 'text', []];
const SEEDED = [...OPTIONS, ...each('seed', [...NOT_NUMBERS, Infinity]), { sead: 1 }, { Seed: 1 }];
const GAMMA = [...each('gamma', [...NOT_WEIGHTS, 0]), { gama: 1 }, { gmama: 1 }];
const QMAX = [
  ...SEEDED,
  ...GAMMA,
  ...each('alpha', NOT_WEIGHTS),
  ...each('delta', NOT_WEIGHTS),
  { pivot: 'exakt' },
];
const SHAPE = { bits: 64, counters: 4, startBits: 2, stepBits: 2 };
const altered = (object, ...changes) => changes.flat().map((change) => ({ ...object, ...change }));

const share = shareOf(newNode('counter-matrix'), 'a');
const snapshot = newNode().snapshot(WHOLE_SPAN);
const report = new sketches.NetworkSample(4).report();
const held = { sum: plan.sums[0], cells: Array(128).fill(0), versions: newSum().versions };
const survivors = { sums: [held], snapshot: () => snapshot };
const NOT_VERSIONS = [...each('life', NOT_INDEXES), ...each('batches', NOT_INDEXES)];
const NOT_SHARES = [
  ...NOT_OBJECTS,
  viaJson(share),
  ...altered(share, NOT_VERSIONS, each('node', NOT_INDEXES), { kind: 'flow' }),
];
const NOT_SNAPSHOTS = [...NOT_OBJECTS, viaJson(snapshot), ...altered(snapshot, NOT_VERSIONS)];

/** An argument: one that works, and then those that must not. */
const arg = (good, wrong = []) => ({ good, wrong });
const size = arg(64, NOT_SIZES);
const options = (...wrong) => arg({}, wrong.flat());
const [key, flow, word] = [NOT_KEYS, NOT_FLOWS, NOT_WORDS].map((wrong) => arg(5, wrong));
const [weight, count] = [arg(2, NOT_WEIGHTS), arg(2, NOT_COUNTS)];
const aLayout = arg(layout, [...NOT_OBJECTS, layout.shape]);
const merge = (same, ...unlike) => [arg(same, [...NOT_OBJECTS, new Smed(8), ...unlike])];
const ranking = (Top, ...rest) => ({
  new: [size, ...rest],
  add: [arg(1, [...NOT_NUMBERS, undefined]), arg('item')],
  merge: merge(new Top(64), new Top(63)),
  toBytes: [arg(String, [null, 'json'])],
});
const sampler = {
  new: [size, options(QMAX)],
  add: [arg('item'), arg(2, [...NOT_WEIGHTS, undefined])],
};
const bytes = arg('k', NOT_BYTES);

/** For each export, the arguments of its constructor (`new`) or itself (`call`), and of its methods. */
const EXPORTS = {
  QMax: ranking(QMax, options(QMAX)),
  DeamortizedQMax: ranking(sketches.DeamortizedQMax, options(QMAX)),
  HeapQMax: ranking(sketches.HeapQMax),
  Int32QMax: {
    new: [size, options(QMAX, flag('simd'), { SIMD: false })],
    addAll: [
      arg(Int32Array.of(1), [...NOT_OBJECTS, Uint32Array.of(2 ** 31), Float64Array.of(0.5)]),
    ],
    merge: merge(new sketches.Int32QMax(64), new sketches.Int32QMax(63)),
  },
  PrioritySample: sampler,
  PriorityAggregation: sampler,
  NetworkSample: {
    new: [size, options(QMAX)],
    add: [key, arg('flow', [undefined, NaN, {}, 5n, Buffer.of(1)])],
  },
  networkHeavyHitters: {
    call: [
      arg(
        [report],
        [
          undefined,
          report,
          [null],
          [new sketches.NetworkSample(4)],
          altered(report, { threshold: NaN }),
          altered(report, { packets: [{}] }),
        ],
      ),
      arg(0.1, [...NOT_WEIGHTS, undefined, 10]),
    ],
  },
  HeavyHitters: {
    new: [size, options(SEEDED, GAMMA, each('delta', NOT_WEIGHTS), flag('simd'))],
    add: [flow, weight],
    addAll: [
      arg(
        [1, 2],
        [
          ...NOT_OBJECTS,
          'ab',
          new Set([1, 2]),
          Int8Array.of(1, -1),
          ...NOT_FLOWS.map((wrong) => ['name', wrong]),
        ],
      ),
      arg(
        [1, 2],
        [
          2,
          [1],
          Float64Array.of(1, NaN),
          Int32Array.of(1, -1),
          BigInt64Array.of(1n, 1n),
          ...NOT_WEIGHTS.map((wrong) => [1, wrong]),
        ],
      ),
      arg(undefined, [2, Uint32Array.of(1), Float64Array.of(1, 2 ** 32), [1, 0.5]]),
    ],
    estimate: [flow],
    top: [arg(1, [...NOT_NUMBERS, -1, 1.5])],
    merge: merge(new HeavyHitters(64), new HeavyHitters(32), new HeavyHitters(64, { gamma: 2 })),
  },
  Smed: { new: [size, options(SEEDED)], add: [flow, weight], estimate: [flow] },
  LrfuCache: {
    new: [size, options(SEEDED, GAMMA, each('halfLife', NOT_WEIGHTS), { halflife: 2 })],
  },
  counterPools: {
    call: [
      size,
      arg(undefined, [
        8,
        {},
        ...Object.keys(SHAPE).flatMap((name) =>
          altered(SHAPE, each(name, [undefined, NaN, -1, 1.5, 2n])),
        ),
      ]),
    ],
    get: [arg(0, [...NOT_INDEXES, 256])],
    set: [arg(0, [...NOT_INDEXES, 256]), arg(1, NOT_INDEXES)],
    configuration: [arg(0, [...NOT_INDEXES, 64])],
  },
  CountMin: {
    new: [
      size,
      options(
        SEEDED,
        each('rows', [...NOT_COUNTS, 0]),
        flag('conservative'),
        { counters: 'pool' },
        { conservativ: true },
      ),
    ],
    add: [key, count],
    estimate: [key],
    merge: merge(
      new CountMin(64),
      new CountMin(640),
      ...[{ seed: 2 }, { rows: 3 }, { counters: 'uint32' }].map(
        (unlike) => new CountMin(64, unlike),
      ),
    ),
  },
  Histogram: {
    new: [arg(64, [...NOT_COUNTS, 0])],
    add: [word, arg(2, [...NOT_COUNTS, 2 ** 53 - 1])],
    get: [word],
    merge: merge(new Histogram()),
  },
  CuckooFilter: {
    new: [size, options(SEEDED, flag('semiSorted'), { semi_sorted: true })],
    add: [key],
    has: [key],
    delete: [key],
    merge: merge(
      new CuckooFilter(64),
      new CuckooFilter(640),
      ...[{ seed: 2 }, { semiSorted: true }].map((unlike) => new CuckooFilter(64, unlike)),
    ),
  },
  SketchLayout: {
    new: [
      arg(layout.shape, [
        ...NOT_OBJECTS,
        ...altered(
          layout.shape,
          each('rows', NOT_SIZES),
          each('width', NOT_SIZES),
          { partitionBy: 'row' },
          { seed: NaN },
        ),
      ]),
    ],
    cellsOf: [key],
    estimate: [arg(snapshot.cells, NOT_CELLS), key],
    span: [arg(0, [...NOT_INDEXES, 2]), arg(2, [...NOT_INDEXES, 0])],
  },
  dedicatedRedundancy: { call: [arg(4, NOT_SIZES), arg(1, [...NOT_SIZES, 5])] },
  distributedRedundancy: {
    call: [
      arg(4, NOT_SIZES),
      arg(1, [...NOT_SIZES, 3]),
      arg('whole', ['balance', 'toString', null, 1]),
    ],
  },
  DataSketch: {
    new: [
      aLayout,
      arg(0, NOT_INDEXES),
      arg(0, NOT_INDEXES),
      arg('flow-table', ['flow', null, 1]),
      arg([], NOT_CELLS),
    ],
    add: [key],
    estimate: [key],
    snapshot: [
      arg(WHOLE_SPAN, NOT_SPANS),
      arg(undefined, [null, 1, ...altered(snapshot, NOT_VERSIONS)]),
    ],
  },
  SumSketch: {
    new: [
      aLayout,
      arg(plan, NOT_OBJECTS),
      arg(plan.sums[0], [
        ...NOT_OBJECTS,
        plan.sums,
        ...altered(plan.sums[0], { partition: 1 }, { coefficients: [NaN] }),
      ]),
      arg(undefined, [
        snapshot,
        ...[
          ...NOT_SNAPSHOTS,
          ...altered(snapshot, each('cells', NOT_CELLS), { scope: { ...snapshot.scope, seed: 2 } }),
        ].map((wrong) => () => wrong),
      ]),
    ],
    apply: [
      arg({ ...share, node: 1 }, [
        ...NOT_SHARES,
        newNode().share(),
        newNode('counter-table').share()(layout.span(1, 2)),
        shareOf(new DataSketch(new SketchLayout({ ...layout.shape, seed: 2 }), 0, 0), 'a'),
        ...altered(share, { node: 2 }, { bytes: share.bytes.subarray(1) }),
      ]),
    ],
  },
  recoverSketches: {
    call: [
      aLayout,
      arg(plan, [...NOT_OBJECTS, distributedRedundancy(4, 1)]),
      arg([0], [undefined, 0, '0', [3], ...NOT_INDEXES.map((wrong) => [wrong])]),
      arg(survivors, [
        ...NOT_OBJECTS,
        ...altered(survivors, { snapshot }, { snapshot: () => viaJson(snapshot) }),
        ...altered(held, each('cells', NOT_CELLS), { versions: [] }).map((wrong) => ({
          ...survivors,
          sums: [wrong],
        })),
      ]),
    ],
  },
  shareToBytes: { call: [arg(share, NOT_SHARES)] },
  snapshotToBytes: { call: [arg(snapshot, NOT_SNAPSHOTS)] },
  shareFromBytes: { call: [arg(sketches.shareToBytes(share), NOT_BYTES)] },
  snapshotFromBytes: { call: [arg(sketches.snapshotToBytes(snapshot), NOT_BYTES)] },
  MemC3: {
    new: [
      arg(2 ** 18, NOT_SIZES),
      options(OPTIONS, flag('evict'), { evicts: true }, { expiryIn: 60 }),
    ],
    set: [
      arg('k', [...NOT_BYTES, '', 'k'.repeat(256)]),
      arg('v', [...NOT_BYTES, Buffer.alloc(2 ** 21)]),
    ],
    get: [bytes],
    delete: [bytes],
  },
  MemC3Reader: {
    new: [
      arg(new stores.MemC3(2 ** 18).memory, [
        ...NOT_OBJECTS,
        new SharedArrayBuffer(8),
        new SharedArrayBuffer(2 ** 18),
      ]),
    ],
    get: [bytes],
  },
  openStore: { call: [arg('memory:', [...NOT_OBJECTS, 'memroy:', 'memory:evict=true', 'silt:'])] },
};

const library = { ...sketches, ...stores };

it('the table has every export', () => {
  const listed = [...Object.keys(EXPORTS), 'InputError', 'RecoveryError'];
  expect(listed.sort()).toEqual(Object.keys(library).sort());
});

/** Makes the call as it should be, and then with each wrong argument in turn. */
async function tryEach(args, call, stateOf = () => undefined) {
  const good = args.map((one) => one.good);
  const result = await call(good);
  const before = stateOf();
  for (const [place, { wrong }] of args.entries()) {
    for (const [at, value] of wrong.entries()) {
      const outcome = await (async () => void (await call(good.with(place, value))))().catch(
        (error) => error,
      );
      expect(outcome, `argument ${place}, slip ${at}`).toBeInstanceOf(InputError);
    }
  }
  expect(stateOf()).toEqual(before);
  return result;
}

describe.each(Object.keys(EXPORTS))('%s refuses each slip, and changes nothing', (name) => {
  const { new: constructs, call: calls, ...methods } = EXPORTS[name];
  const create = (args) => (constructs ? new library[name](...args) : library[name](...args));
  const args = constructs ?? calls;

  it('in its own arguments', () => tryEach(args, create));

  it.each(Object.keys(methods))('in %s', async (method) => {
    const made = create(args.map(({ good }) => good));
    const stateOf = () =>
      made.toBytes?.() ?? JSON.stringify([made.cells, made.versions, made.batchSize, made.size]);
    await tryEach(methods[method], (given) => made[method](...given), stateOf);
  });
});
