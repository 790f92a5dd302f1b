import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { PROFILES } from '../../p4/profiles.js';
import { MAX_CACHED_VALUE_BYTES, PADDED_VALUE_BYTES } from '../../p4/wire.js';
import type { TraceOptions } from '../../traces/options.js';
import { Trace, type TraceInput } from '../../traces/trace.js';
import { backendOf, BACKENDS_RANGE } from '../cluster/load.js';
import { hashKeys, KeyHashes } from '../key-hashes.js';
import { scaled } from '../sampling.js';
import { KeyFacts } from './key-facts.js';
import { Trial } from './trial.js';
import { isMostlyMultiKey, type Verdict, verdictOn } from './verdict.js';

/** What `deploy` gives with no flag. */
export const DEFAULT_CACHE = { size: 2 ** 16, valueBytes: PADDED_VALUE_BYTES };
const SIZES = [2 ** 12, DEFAULT_CACHE.size, 2 ** 18];
const VALUE_BYTES = [
  PROFILES['kv-ghost'].valueBytes,
  PADDED_VALUE_BYTES,
  256,
  MAX_CACHED_VALUE_BYTES,
];
/** Of hit ratio. A larger cache is recommended only for more than this. */
const WORTHWHILE = 0.02;
const HOT_KEYS = 10;

interface AdviseOptions extends TraceOptions {
  /** Spread the keys over this many servers, in place of those that the trace shows. */
  backends?: number;
  onProgress?: (requests: number, done?: number) => void;
}

export interface HotKey {
  key: string;
  reads: number;
  writes: number;
  /** Null where the trace does not say. */
  valueBytes: number | null;
  verdict: string;
}

export interface Outlook {
  size: number;
  valueBytes: number;
  cacheableShare: number;
  hitRatio: number;
}

/** The two shares and the hot keys' verdicts are for the default cache. */
export interface Advice extends Verdict, Pick<Outlook, 'cacheableShare' | 'hitRatio'> {
  reads: number;
  writes: number;
  hotKeys: HotKey[];
  caches: Outlook[];
  /** Its requests, and those that the recommended cache would leave it. */
  busiestServer: { server: string; requests: number; remaining: number };
  /** Present where the answer is yes. */
  deployFlags?: string[];
}

function verdictOnKey({ of }: KeyFacts, key: number, { hitsByKey, valueBytes }: Trial): string {
  const isMost = (count: number): boolean => 2 * count > of.reads[key];
  if (isMost(of.passing[key])) return 'another type';
  if (isMost(of.absent[key])) return 'absent';
  if (of.size[key] > 0 && of.room[key] > valueBytes) return 'too large';
  // Its writes cost more than its hits could save.
  if (isMost(of.writes[key])) return 'written too often';
  if (of.room[key] > valueBytes) return 'size unknown';
  return isMost(hitsByKey[key]) ? 'hits' : 'read too seldom';
}

function hottest({ of }: KeyFacts, keyCount: number): number[] {
  const top: number[] = [];
  for (let key = 0; key < keyCount; key++) {
    if (of.reads[key] <= (top.length < HOT_KEYS ? 0 : of.reads[top[HOT_KEYS - 1]])) continue;
    top.splice(top.findLastIndex((other) => of.reads[other] >= of.reads[key]) + 1, 0, key);
    top.length = Math.min(top.length, HOT_KEYS);
  }
  return top;
}

/** The server that has the most requests with no cache, against the one that has most with it. */
function busiest(
  { of, servers }: KeyFacts,
  { hitsByKey }: Trial,
  { keyCount, hashes, backends }: { keyCount: number; hashes: KeyHashes; backends?: number },
): Advice['busiestServer'] {
  const names = backends
    ? range(backends).map((at) => `${at + 1} of ${backends}`)
    : [...servers.keys()];
  const [before, after] = range(2).map(() => names.map(() => 0));
  for (let key = 0; key < keyCount; key++) {
    const server = backends ? backendOf(hashes.values[key], backends) : of.server[key];
    before[server] += of.reads[key] + of.writes[key];
    after[server] += of.reads[key] + of.writes[key] - hitsByKey[key];
  }
  const [requests, remaining] = [before, after].map((loads) =>
    loads.reduce((a, b) => Math.max(a, b)),
  );
  return { server: names[before.indexOf(requests)], requests, remaining };
}

function recommended(trials: readonly Trial[], reads: number): Trial {
  const deployable = trials.filter(
    ({ size, valueBytes }) => size >= DEFAULT_CACHE.size && valueBytes >= DEFAULT_CACHE.valueBytes,
  );
  const most = Math.max(...deployable.map((trial) => trial.reads.hit));
  return deployable.find((trial) => trial.reads.hit >= most - WORTHWHILE * reads) ?? deployable[0];
}

function flagsFor({ size, valueBytes }: Trial, { servers }: KeyFacts, backends?: number): string[] {
  const seen = [...servers.keys()].filter(Boolean).sort();
  const stores = seen.length > 0 ? seen : range(backends ?? 1).map(() => 'memcached://HOST:PORT');
  return [
    ...['--target', 'xdp'],
    ...(stores.length > 1 ? ['--backends', String(stores.length)] : []),
    ...stores.flatMap((url) => ['--store', url]),
    ...(size === DEFAULT_CACHE.size ? [] : ['--size', `${size / 1024}k`]),
    ...(valueBytes === DEFAULT_CACHE.valueBytes ? [] : ['--value-bytes', String(valueBytes)]),
  ];
}

/** Plays a trace through the caches that a user could deploy, and says whether one would help. */
export async function advise(input: TraceInput, options: AdviseOptions = {}): Promise<Advice> {
  const { backends, sample } = options;
  checkInteger(backends ?? 1, 'the number of backends', BACKENDS_RANGE);
  const trace = await Trace.open(input, options);
  const [facts, hashes] = [new KeyFacts(trace.keys), new KeyHashes()];
  const trials = VALUE_BYTES.flatMap((valueBytes) =>
    SIZES.map((size) => new Trial(size, valueBytes, scaled(size, sample), hashes)),
  );
  let keyCount = 0;
  let hasSizes = true;
  for await (const chunk of trace.chunks()) {
    if (!options.key && trace.readings.some(({ isOfPackets }) => isOfPackets))
      throw new InputError(
        `${trace.name} starts with no memcached or Redis traffic that can be read; capture the cache’s own port where it has no TLS, or pass --key command if it comes later`,
      );
    hasSizes = trace.readings.every(({ size }) => size !== undefined);
    hashes.append(hashKeys(trace.keys, keyCount));
    keyCount = trace.keys.size;
    const needs = facts.add(chunk, hasSizes);
    for (const trial of trials) trial.play(chunk, needs, keyCount);
    options.onProgress?.(trace.requests + trace.writes, trace.done);
  }
  const { requests: reads, writes } = trace;
  if (reads === 0)
    throw new InputError(`${trace.name} has writes but no reads, so no cache would help it`);

  const outlookOf = ({ size, valueBytes, reads: { cacheable, hit } }: Trial): Outlook => ({
    ...{ size, valueBytes },
    ...{ cacheableShare: cacheable / reads, hitRatio: hit / reads },
  });
  const usual = trials.find(
    ({ size, valueBytes }) =>
      size === DEFAULT_CACHE.size && valueBytes === DEFAULT_CACHE.valueBytes,
  ) as Trial;
  const best = recommended(trials, reads);
  const busiestServer = busiest(facts, best, { keyCount, hashes, backends });
  const { amongMany, unsized, absent, first } = facts.reads;
  const findings = {
    ...{
      reads,
      writes,
      hitRatio: best.reads.hit / reads,
      hasFilled: first > scaled(best.size, sample),
    },
    cacheable:
      Math.max(...trials.map((trial) => trial.reads.cacheable - (hasSizes ? 0 : unsized))) / reads,
    ...{ amongMany: amongMany / reads, unsized: unsized / reads },
    ...{ absent: absent / reads, first: first / reads },
    remaining: busiestServer.remaining / busiestServer.requests,
    isRedis: [...facts.servers.keys()].some((server) => server.startsWith('redis')),
  };
  if (isMostlyMultiKey(findings))
    options.onWarning?.(
      'the traffic is mostly multi-key gets, on which the gateway costs more than it saves',
    );
  const verdict = verdictOn(findings);
  const { cacheableShare, hitRatio } = outlookOf(usual);
  return {
    ...{ reads, writes, cacheableShare, hitRatio },
    hotKeys: hottest(facts, keyCount).map((key) => {
      const { of } = facts;
      const judged = verdictOnKey(facts, key, usual);
      return {
        ...{ key: trace.keys.textOf(key), reads: of.reads[key], writes: of.writes[key] },
        valueBytes: of.size[key] > 0 ? of.size[key] - 1 : null,
        verdict: judged === 'hits' && !hasSizes ? 'hits if small' : judged,
      };
    }),
    ...{ ...verdict, caches: trials.map(outlookOf), busiestServer },
    ...(verdict.answer === 'yes' && { deployFlags: flagsFor(best, facts, backends) }),
  };
}
