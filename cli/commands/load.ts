import type { Argv } from 'yargs';
import { InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { formatTable, percent } from '../../common/table.js';
import { checkPrefix, DEFAULT_PREFIX } from '../../experiments/load/keys.js';
import { Load, LOAD_DEFAULTS, type LoadResult } from '../../experiments/load/load.js';
import { MIN_VALUE_BYTES } from '../../experiments/load/versions.js';
import { MAX_VALUE_BYTES } from '../../kv/wire/item.js';
import { stopSignal } from '../lifetime.js';
import {
  addressOption,
  countOption,
  credentialsOf,
  JSON_OPTION,
  numberOption,
  SECRET_OPTION,
  textOption,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
} from '../options.js';
import { print, printJson, showProgress } from '../terminal.js';

/** With --seconds and no --rate, no more of a trace is read than could be sent. */
const MOST_A_SECOND = 300_000;

const OPTIONS = {
  cache: textOption('A running cache, as deploy prints it'),
  memcached: addressOption('--memcached', 'Or any memcached server, our gateway included'),
  rate: numberOption('--rate', 'Requests a second, at random times (default: flat out)', 0.001),
  seconds: numberOption(
    '--seconds',
    'How long to count for (default: until the trace ends)',
    0.001,
  ),
  warmup: numberOption('--warmup', 'Seconds before that, which are not counted', 0),
  connections: countOption(
    '--connections',
    `Requests at once when flat out, and connections to memcached (default ${LOAD_DEFAULTS.connections})`,
    1,
    2 ** 14,
  ),
  'value-bytes': countOption(
    '--value-bytes',
    `The length of each value (default ${LOAD_DEFAULTS.valueBytes})`,
    MIN_VALUE_BYTES,
    MAX_VALUE_BYTES,
  ),
  prefix: {
    type: 'string',
    describe: `Starts each key that it writes (default ${DEFAULT_PREFIX}); "" overwrites the trace’s own keys`,
  },
  ...SECRET_OPTION,
  ...JSON_OPTION,
  ...TRACE_OPTIONS,
} as const;

function describe(result: LoadResult): string {
  const { p50, p99, p999 } = result.latencyMs;
  return formatTable([
    ['requests', formatCount(result.requests)],
    ['throughput, a second', formatCount(result.throughput)],
    ['answered by the switch', percent(result.switchHitRatio, 1)],
    ...Object.entries({ p50, p99, 'p99.9': p999 }).map(([name, ms]) => [
      `latency, ${name}`,
      `${ms.toFixed(3)} ms`,
    ]),
    ['errors', formatCount(result.errors)],
    ['wrong values', formatCount(result.wrongValues)],
    ['absent values', formatCount(result.absent)],
  ]);
}

export function load(parser: Argv): void {
  parser.command(
    'load <traces..>',
    'Send a trace at a running cache or a memcached server, and measure it',
    (command) => command.positional('traces', TRACES_ARGUMENT).options(OPTIONS),
    async (given) => {
      const { cache, memcached, rate, seconds, warmup = 0, valueBytes, prefix } = given;
      const { connections = LOAD_DEFAULTS.connections } = given;
      if (!cache === !memcached) throw new InputError('give one of --cache and --memcached');
      checkPrefix(prefix ?? '');
      const { cacheServer, memcachedServer } = await import('../../experiments/load/servers.js');
      const server = await (memcached
        ? memcachedServer(memcached, connections)
        : cacheServer(cache ?? '', await credentialsOf(given)));
      try {
        const options = { ...traceOptions(given), connections, valueBytes, prefix };
        const sender = new Load(server, {
          ...options,
          signal: stopSignal(),
          onProgress: showProgress,
        });
        const most = ((seconds ?? Infinity) + warmup) * (rate ?? MOST_A_SECOND);
        const requests = await sender.prepare(given.traces, most);
        const result = await sender.play(requests, { rate, seconds, warmup, seed: given.seed });
        if (given.json) printJson(result);
        else print(describe(result));
        if (result.wrongValues > 0) throw new Error(`${result.wrongValues} values were wrong`);
        if (result.errors > 0 && result.errors === result.requests)
          throw new Error('every request failed');
      } finally {
        server.close();
      }
    },
  );
}
