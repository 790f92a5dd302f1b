import { setImmediate as nextTurn } from 'node:timers/promises';
import { choose, InputError } from '../common/errors.js';
import { Fifo } from '../common/fifo.js';
import {
  count,
  optional,
  type ParameterTable,
  parseParameters,
  real,
  type Values,
} from '../common/parameters.js';
import { cacheSizeFor, worstKeyCount } from '../sketches/load-bound.js';
import { mix32, Random } from '../sketches/random.js';
import { LIMITS } from './limits.js';
import type { Reading } from './reading.js';
import { RecordBatch, WRITE } from './record-batch.js';
import type { Source } from './source.js';
import { ZipfSampler } from './zipf.js';

const BATCH_REQUESTS = 2 ** 13;
const MAX_REQUESTS = 2 ** 40;

/** The key of the request at a position. */
type Pattern = (position: number) => number;

const skew = real(0.99, 0, 10, 'the Zipf exponent');
const keys = count(1_000_000, 1, LIMITS.generatorKeys, 'keys to draw from');
const period = count(1_000_000, 1, MAX_REQUESTS, 'requests between changes');
const CHANGING = {
  skew,
  keys,
  period,
  change: count(200, 1, LIMITS.generatorKeys, 'keys that move each time'),
};
const COMMON = {
  requests: count(10_000_000, 1, MAX_REQUESTS, 'reads and writes together'),
  writes: real(0, 0, 1, 'the share of requests that are writes'),
  seed: optional(count(0, 0, Number.MAX_SAFE_INTEGER, 'overrides --seed')),
};

interface Generator {
  parameters: ParameterTable & typeof COMMON;
  pattern(values: Record<string, unknown>, random: Random): Pattern;
}

function generator<P extends ParameterTable>(
  parameters: P,
  pattern: (values: Values<P>, random: Random) => Pattern,
): Generator {
  return { parameters: { ...parameters, ...COMMON }, pattern };
}

/** Zipf, with each rank going to the key `step` further on after every period. */
function rotating(
  values: Record<'keys' | 'skew' | 'period', number>,
  random: Random,
  step: number,
): Pattern {
  const sampler = new ZipfSampler(values.keys, values.skew);
  let offset = 0;
  let nextShift = values.period;
  return (position) => {
    if (position === nextShift) {
      offset = (offset + step) % values.keys;
      nextShift += values.period;
    }
    return mix32(((sampler.draw(random) + offset) % values.keys) + 1) >>> 0;
  };
}

/** Each request takes the key that is most overdue, or else a new one, which may fall due again. */
function revisiting({ again, gap }: Record<'again' | 'gap', number>, random: Random): Pattern {
  const dueAt = new Map<number, number[]>();
  const overdue = new Fifo<number>();
  let newKeys = 0;
  return (position) => {
    for (const key of dueAt.get(position) ?? []) overdue.push(key);
    dueAt.delete(position);
    const key = overdue.shift() ?? mix32(++newKeys) >>> 0;
    if (random.fraction() < again) {
      const due = position + Math.ceil(gap * (0.25 - 0.75 * Math.log(1 - random.fraction())));
      dueAt.set(due, [...(dueAt.get(due) ?? []), key]);
    }
    return key;
  };
}

// Zipf keys are scrambled: a CRC never sends small consecutive numbers to one bucket, so plain
// ranks would flatter the switch policies.
const GENERATORS: Record<string, Generator> = {
  zipf: generator({ skew, keys }, (values, random) => {
    const sampler = new ZipfSampler(values.keys, values.skew);
    return () => mix32(sampler.draw(random) + 1) >>> 0;
  }),
  // Steps of the golden ratio keep each hot set far from all the earlier ones.
  shift: generator({ skew, keys, period }, (values, random) =>
    rotating(values, random, Math.round(values.keys * 0.381966)),
  ),
  // NetCache's three. The coldest keys become the hottest; the hottest the coldest; or some of the hot change places with cold ones.
  'hot-in': generator(CHANGING, (values, random) =>
    rotating(values, random, values.keys - (values.change % values.keys)),
  ),
  'hot-out': generator(CHANGING, (values, random) => rotating(values, random, values.change)),
  random: generator(
    { ...CHANGING, hot: count(10_000, 1, LIMITS.generatorKeys, 'the ranks that count as hot') },
    ({ keys: all, skew: exponent, period: every, change, hot }, random) => {
      if (hot >= all || change > hot)
        throw new InputError('random needs change to be at most hot, and hot to be under keys');
      const sampler = new ZipfSampler(all, exponent);
      const keyAt = Int32Array.from({ length: all }, (_, rank) => rank);
      const replaceSome = (): void => {
        const moved = new Set<number>();
        while (moved.size < change) moved.add(random.below(hot));
        for (const rank of moved) {
          const cold = hot + random.below(all - hot);
          [keyAt[rank], keyAt[cold]] = [keyAt[cold], keyAt[rank]];
        }
      };
      return (position) => {
        if (position > 0 && position % every === 0) replaceSome();
        return mix32(keyAt[sampler.draw(random)] + 1) >>> 0;
      };
    },
  ),
  revisit: generator(
    {
      again: real(0.4, 0, 1, 'the chance that a key comes back after each request'),
      gap: count(8000, 1, 2 ** 23, 'requests until it does, on average'),
    },
    revisiting,
  ),
  uniform: generator({ keys }, (values, random) => () => random.below(values.keys)),
  // The worst case for a cluster behind a perfect cache: a set number of keys, all at one rate.
  adversary: generator(
    {
      backends: count(85, 2, 1e6, 'the cluster to aim at'),
      cache: optional(count(0, 0, 2 ** 26, 'its slots (8 n ln n + 1 unless given)')),
      keys: optional(keys),
    },
    ({ backends, cache = cacheSizeFor(backends), keys: given }, random) => {
      const targets = given ?? worstKeyCount(backends, cache);
      const salt = random.bits();
      return () => mix32(random.below(targets) ^ salt) >>> 0;
    },
  ),
  loop: generator({ keys }, (values) => (position) => position % values.keys),
  scan: generator({}, () => (position) => position),
};

export function isGeneratorSpec(spec: string): boolean {
  return Object.hasOwn(GENERATORS, spec.split(':')[0]);
}

/** A synthetic trace, such as `zipf:0.99,keys=1600000,requests=50000000`. */
export class GeneratorSource implements Source {
  readonly format = 'generator';
  readonly reading: Reading;
  done = 0;
  private readonly generator: Generator;
  private readonly values: Values<Generator['parameters']>;

  constructor(
    readonly name: string,
    private readonly defaultSeed: number,
  ) {
    const [kind, ...settings] = name.split(/[:,]/).filter(Boolean);
    this.generator = choose(GENERATORS, kind, 'generator');
    this.values = parseParameters(this.generator.parameters, settings, kind);
    this.reading = {
      key: 'generated',
      operation: this.values.writes > 0 ? 'drawn at random' : undefined,
    };
  }

  async *batches(): AsyncGenerator<RecordBatch> {
    const { requests, writes, seed } = this.values;
    const random = new Random(seed ?? this.defaultSeed);
    const keyAt = this.generator.pattern(this.values, random);
    const batch = new RecordBatch();
    const fill = (from: number, to: number): void => {
      batch.clear();
      for (let position = from; position < to; position++) {
        const key = keyAt(position);
        batch.addInteger((key / 2 ** 32) | 0, key | 0, 1);
        if (writes > 0 && random.fraction() < writes) batch.qualify(WRITE, 1);
      }
      this.done = to / requests;
    };
    for (let from = 0; from < requests; from += BATCH_REQUESTS) {
      fill(from, Math.min(requests, from + BATCH_REQUESTS));
      yield batch;
      // With no I/O to wait for, signals and timers would otherwise never get a turn.
      await nextTurn();
    }
  }
}
