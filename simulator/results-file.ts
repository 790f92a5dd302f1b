import { z } from 'zod';
import { checkType } from '../common/arguments.js';
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { readJsonFile } from '../common/files.js';
import { validate } from '../common/validate.js';
import { conditionsOf, type Result, type Results, RESULTS_VERSION } from './results.js';

const count = z.number().int().nonnegative();
const share = z.number().min(0).max(1);

const amount = z.number().nonnegative();
const service = z
  .looseObject({
    capacity: amount,
    throughput: amount,
    dropped: count,
    latencyMs: z.looseObject({ mean: amount, p50: amount, p99: amount, p999: amount }),
  })
  .optional();
const axis = z.looseObject({ label: z.string(), log: z.boolean().optional() });
const series = z.looseObject({
  name: z.string(),
  points: z.array(z.tuple([z.number(), z.number()])),
});
const figure = z.looseObject({
  id: z.string(),
  title: z.string(),
  x: axis,
  y: axis,
  series: z.array(series),
});

const CONDITIONS = {
  trace: z.string(),
  digest: z.string().optional(),
  timing: z.string(),
  seed: count,
  warmup: count,
  valueBytes: count.optional(),
  onWrite: z.string().optional(),
  expiry: z.boolean().optional(),
  sample: share.optional(),
  limit: count.optional(),
  pipes: z.array(count).optional(),
  clients: z.array(z.number().nonnegative()).optional(),
  queueing: z
    .looseObject({
      rate: amount,
      serviceRate: amount,
      hitDelayMs: amount.optional(),
      missDelayMs: amount.optional(),
    })
    .optional(),
};

// Loose, so that fields from a later release survive a merge.
const RESULTS = z.looseObject({
  version: z.literal(
    RESULTS_VERSION,
    `this release reads version ${RESULTS_VERSION}, given as a number`,
  ),
  shard: z.object({ index: count, count: count.positive(), sweep: z.string() }).optional(),
  popularity: z
    .array(
      z.object({
        trace: z.string(),
        curve: z.array(z.object({ rank: count.positive(), reads: count.positive() })),
      }),
    )
    .optional(),
  lruCurves: z
    .array(
      z.looseObject({
        ...CONDITIONS,
        curve: z.array(z.looseObject({ size: count.positive(), hits: count, missRatio: share })),
      }),
    )
    .optional(),
  figures: z
    .array(z.looseObject({ title: z.string(), method: z.string(), figures: z.array(figure) }))
    .optional(),
  results: z.array(
    z.looseObject({
      ...CONDITIONS,
      policy: z.string().min(1, 'must name a policy'),
      name: z.string().optional(),
      parameters: z.string().optional(),
      size: count.positive(),
      sizeUnit: z.literal('bytes').optional(),
      requests: count,
      hits: count,
      hitRatio: share,
      byteHitRatio: share.optional(),
      rounds: count.optional(),
      controlOverhead: z.number().nonnegative().optional(),
      rankError: z.number().nonnegative().optional(),
      load: z
        .looseObject({
          served: z.array(count),
          offered: z.array(count),
          maxLoad: z.number(),
          maxLoadUncached: z.number(),
          throughput: z.number(),
        })
        .optional(),
      service,
      serviceUncached: service,
      pipeTraffic: z
        .looseObject({
          byPipe: z.array(
            z.looseObject({
              requests: count,
              writes: count,
              hits: count,
              hitRatio: share.optional(),
            }),
          ),
          recirculated: share,
          busiestPort: share,
        })
        .optional(),
      timeline: z.array(
        z.looseObject({ position: count, hitRatio: share, waterLevel: z.number().optional() }),
      ),
      writes: count,
      compulsoryMisses: count,
      expiredReads: count.optional(),
      cacheable: share.optional(),
    }),
  ),
});

export function parseResults(value: unknown, source: string): Results {
  validate(RESULTS, value, `${source} is not a results file`);
  // The input itself, since parsing would reorder its fields.
  return value as Results;
}

export async function readResults(path: string): Promise<Results> {
  checkType(path, 'string', 'the path');
  return parseResults(await readJsonFile(path), path);
}

function interleave(parts: readonly Results[]): Result[] {
  const { count: shards = 0, sweep } = parts.find((part) => part.shard)?.shard ?? {};
  if (parts.some(({ shard }) => shard?.sweep !== sweep || shard?.count !== shards)) {
    throw new InputError('the files are not all shards of one sweep; merge each sweep by itself');
  }
  const lists = range(Math.min(shards, parts.length + 1)).map((index) => {
    const found = parts.filter(({ shard }) => shard?.index === index);
    if (found.length === 1) return found[0].results;
    const problem = found.length === 0 ? 'is missing' : 'is given twice';
    throw new InputError(`shard ${index || shards}/${shards} ${problem}; give each shard once`);
  });
  return lists[0].flatMap((_, turn) => lists.flatMap((list) => list.slice(turn, turn + 1)));
}

/** One curve for each set of conditions, in the results' order, with the points of all its copies. */
function mergeCurves(parts: readonly Results[], results: readonly Result[]): Results['lruCurves'] {
  const all = parts.flatMap((part) => part.lruCurves ?? []);
  return [...new Set(results.map(conditionsOf))].flatMap((conditions) => {
    const copies = all.filter((entry) => conditionsOf(entry) === conditions);
    const points = new Map(
      copies.flatMap(({ curve }) => curve).map((point) => [point.size, point]),
    );
    const curve = [...points.values()].sort((a, b) => a.size - b.size);
    return copies.slice(0, 1).map((entry) => ({ ...entry, curve }));
  });
}

/** Joins a sweep's shards into what one run would have given, or whole sweeps end to end. */
export function mergeResults(parts: readonly Results[]): Results {
  checkType(parts, 'array', 'the parts');
  parts.forEach((part, at) => parseResults(part, `part ${at + 1}`));
  const sharded = parts.some((part) => part.shard);
  const results = sharded ? interleave(parts) : parts.flatMap((part) => part.results);
  const curves = new Map(
    parts.flatMap((part) => part.popularity ?? []).map((entry) => [entry.trace, entry]),
  );
  const traces = [...new Set(results.map((result) => result.trace))];
  const popularity = traces.flatMap((trace) => curves.get(trace) ?? []);
  const figures = parts.flatMap((part) => part.figures ?? []);
  return {
    version: RESULTS_VERSION,
    results,
    ...(figures.length > 0 && { figures }),
    ...(popularity.length > 0 && { popularity }),
    ...(parts.some((part) => part.lruCurves) && { lruCurves: mergeCurves(parts, results) }),
  };
}

export async function readMerged(paths: readonly string[]): Promise<Results> {
  return mergeResults(await Promise.all(paths.map(readResults)));
}
