import { setFlagsFromString } from 'node:v8';
import type { Argv, InferredOptionTypes } from 'yargs';
import { choose, InputError, quote } from '../../common/errors.js';
import { refuseOverwriting } from '../../common/files.js';
import { parseCount, parseNumber } from '../../common/numbers.js';
import { PADDED_VALUE_BYTES } from '../../p4/wire.js';
import { PROFILES } from '../../p4/profiles.js';
import { splitPolicies } from '../../simulator/registry.js';
import type { Queueing, Shard } from '../../simulator/results.js';
import { poolSeeds } from '../../simulator/seeds.js';
import {
  DEFAULT_POLICIES,
  simulate as run,
  type SimulateOptions,
} from '../../simulator/simulate.js';
import {
  choiceOption,
  countOption,
  listOption,
  numberOption,
  textOption,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
  valueOption,
} from '../options.js';
import { OUTPUT_OPTIONS, printResults } from '../results-output.js';
import { showProgress, warn } from '../terminal.js';

/** V8's budget of 920 leaves calls in ARC's and S3-FIFO's loops. The library leaves its host's flags alone. */
const INLINE_WHOLE_POLICIES = '--max-inlined-bytecode-size-cumulative=4000';

/** Slurm arrays count from 0 and GNU parallel from 1, so shard N is shard 0. */
function parseShard(text: string): Shard {
  const [index, count] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (count > 0 && index <= count) return { index: index % count, count };
  throw new InputError(`--shard must be I/N with I at most N, such as 2/8, not ${quote(text)}`);
}

function parseList(text: string, flag: string): number[] {
  const range = { min: 0, max: 1e12 };
  return text.split(',').map((entry) => parseNumber(entry.trim(), `each entry of ${flag}`, range));
}

function parseDelays(text: string): Pick<Queueing, 'hitDelayMs' | 'missDelayMs'> {
  const delays = parseList(text, '--base-delay');
  if (delays.length > 2)
    throw new InputError('--base-delay takes one time, or a hit’s and a miss’s');
  return { hitDelayMs: delays[0], missDelayMs: delays.at(-1) };
}

/** Which backend has the hottest keys decides the outcome, so they go where `load` would put them. */
async function queueingFor(
  given: InferredOptionTypes<typeof OPTIONS>,
): Promise<Pick<SimulateOptions, 'queueing' | 'ownerOf'>> {
  const { rate, 'service-rate': serviceRate, 'base-delay': delays, backends, pipes } = given;
  if (!rate && !serviceRate && !delays) return {};
  if (!rate || !serviceRate) throw new InputError('queues need both --rate and --service-rate');
  const { ownerUnderLoad } = await import('../../experiments/load/keys.js');
  const ownerOf = backends && !pipes ? ownerUnderLoad(backends) : undefined;
  return { queueing: { rate, serviceRate, ...delays }, ownerOf };
}

/** A compact profile is left out, since it also needs keys and values of exactly four bytes. */
const VALUE_LIMITS = Object.fromEntries([
  ['bmv2', PADDED_VALUE_BYTES],
  ...Object.entries(PROFILES)
    .filter(([, { compact }]) => !compact)
    .map(([name, { valueBytes }]) => [name, valueBytes] as const),
]);

const OPTIONS = {
  policy: listOption(
    `Policies, as name, name:parameter=value, name:parameter=1+2+4 for a sweep, or ./file.js (default ${DEFAULT_POLICIES.join(',')})`,
    splitPolicies,
  ),
  size: listOption(
    'Slots (4096, 64k, 2^16), 1% of the keys read, or bytes (64MiB); the default is four sizes',
  ),
  timing: choiceOption('--timing', 'Instant fills, or the paper’s delays', ['ideal', 'paper']),
  'on-write': choiceOption('--on-write', 'What a write does to the cache (default invalidate)', [
    'invalidate',
    'refill',
    'update',
    'ignore',
  ]),
  expiry: { type: 'boolean', describe: 'Let keys expire by the trace’s TTLs' },
  warmup: textOption('Requests to leave out of the counts: 1m, or 10% of the trace'),
  each: { type: 'boolean', describe: 'Treat each file as a trace of its own' },
  backends: countOption('--backends', 'Also report the load on this many backends', 1),
  'service-rate': numberOption(
    '--service-rate',
    'Requests a second that each backend serves',
    0.01,
  ),
  rate: numberOption('--rate', 'With that, the requests a second that are offered', 0.001),
  'base-delay': valueOption(
    'With those, the milliseconds that a hit and a miss take at least: 0.05,0.2',
    parseDelays,
  ),
  pipes: valueOption(
    'Backends in each pipe, such as 4,4,0,0; a pipe with any has its own cache',
    (text) => parseList(text, '--pipes'),
  ),
  clients: valueOption('Shares of the requests that enter each pipe (default even)', (text) =>
    parseList(text, '--clients'),
  ),
  profile: valueOption(
    `Cache only the values that this build holds: ${Object.keys(VALUE_LIMITS).join(', ')}`,
    (name) => choose(VALUE_LIMITS, name, 'key-value profile'),
  ),
  'value-bytes': {
    ...countOption('--value-bytes', 'Cache only values of up to this size'),
    conflicts: 'profile',
  },
  popularity: { type: 'boolean', describe: 'Add the keys’ popularity curve to the JSON' },
  'lru-curve': { type: 'boolean', describe: 'Add LRU’s whole miss-ratio curve to the JSON' },
  jobs: countOption('--jobs', 'Threads (default: one for each core, unless the trace is short)', 1),
  shard: valueOption('Do part I/N of the sweep; join the parts with merge', parseShard),
  ...OUTPUT_OPTIONS,
  ...TRACE_OPTIONS,
  seed: valueOption(
    'Seeds generators and sampling (default 1); 1,2,3 gives means and intervals',
    (text) =>
      text
        .split(',')
        .map((seed) => parseCount(seed, '--seed', { min: 0, max: Number.MAX_SAFE_INTEGER })),
  ),
} as const;

export function simulate(parser: Argv): void {
  parser.command(
    'simulate <traces..>',
    'Measure hit ratios on a trace',
    (command) => command.positional('traces', TRACES_ARGUMENT).options(OPTIONS),
    async (given) => {
      // A changed flag voids Node's cached code, which costs a lone run more than it gains.
      if (given.policy?.length !== 1 || given.size?.length !== 1)
        setFlagsFromString(INLINE_WHOLE_POLICIES);
      const { timing, warmup, each, jobs, shard, popularity, backends, expiry } = given;
      const { seed = [] } = given;
      refuseOverwriting(given.traces, '-');
      const results = await run(given.traces, {
        ...traceOptions({ ...given, seed: undefined }),
        seed: given.seed,
        ...{ timing, warmup, each, jobs, shard, popularity, backends, expiry },
        ...(await queueingFor(given)),
        pipes: given.pipes,
        clients: given.clients,
        onWrite: given.onWrite,
        lruCurve: given.lruCurve,
        policies: given.policy,
        sizes: given.size,
        valueBytes: given.valueBytes ?? given.profile,
        onProgress: ({ phase, requests, done }) => showProgress(phase, requests, done),
      });
      if (given.lruCurve && !given.json)
        warn('only the JSON holds LRU’s curve; add --json, and draw it with report');
      if (!shard && poolSeeds(results.results).some(({ runs }) => runs.length < seed.length))
        warn(
          'a share of the keys differs from seed to seed, so some runs cannot be pooled; give --size and --warmup as counts',
        );
      printResults(results, given);
    },
  );
}
