import type { Argv } from 'yargs';
import { LOOPBACK, parseAddress } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import { formatCount, parseNumber } from '../../common/numbers.js';
import { formatTable, percent } from '../../common/table.js';
import { C_RANGE } from '../../controlplane/maintenance/paper-plan.js';
import { checkPlacement, MAX_BACKENDS, PLACEMENTS } from '../../kv/placement/membership.js';
import { checkScaled, scaled } from '../../simulator/sampling.js';
import { runUntilStopped, stopSignal } from '../lifetime.js';
import {
  choiceOption,
  countOption,
  credentialsOf,
  FAILED_READS,
  FLUSH,
  JSON_OPTION,
  KEYS_MOVED,
  listOption,
  LOG_LEVEL,
  MAX_STALE,
  SECRET_OPTION,
  STORE,
  textOption,
  TIMEOUT,
  TOKEN_OPTION,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
  USE_CACHE,
  VALUE_BYTES,
  valueOption,
  WEIGHTS,
} from '../options.js';
import { commandName, print, printJson, showProgress, warn } from '../terminal.js';

const SHARED_OPTIONS = {
  size: countOption('--size', 'Slots in use (default 64k)', 1),
  c: valueOption(
    'LRFU’s decay per request, for a build with the paper’s rule (default 0.75)',
    (text) => parseNumber(text, '--c', C_RANGE),
  ),
  program: textOption('The folder of another build'),
  backends: countOption('--backends', 'Backends of equal weight (default 1)', 1, MAX_BACKENDS),
  weights: WEIGHTS,
  ...TOKEN_OPTION,
  ...SECRET_OPTION,
  ...JSON_OPTION,
} as const;

const DEPLOY_OPTIONS = {
  target: choiceOption('--target', 'The switch (default embedded)', [
    'embedded',
    'xdp',
    'bmv2',
    'tofino',
  ]),
  store: listOption(
    `${STORE.describe}. Give it once for each backend; those with one server share it`,
    (url) => [url],
  ),
  placement: valueOption(
    `How keys are spread over the stores: ${PLACEMENTS.join(', ')}`,
    checkPlacement,
  ),
  'failed-reads': FAILED_READS,
  'keys-moved': KEYS_MOVED,
  'max-stale': MAX_STALE,
  cache: USE_CACHE,
  'value-bytes': VALUE_BYTES,
  flush: FLUSH,
  timeout: { ...TIMEOUT, describe: `For the gateway: ${TIMEOUT.describe.toLowerCase()}` },
  port: countOption(
    '--port',
    'The first of the ports to use; 0 picks free ones (default 7300)',
    0,
    65000,
  ),
  host: textOption('Where the embedded switch and the gateway take clients (default 127.0.0.1)'),
  switch: textOption('Tofino: its P4Runtime address, in place of the config’s'),
  config: textOption('Tofino: the controller’s config file'),
  'log-level': LOG_LEVEL,
  ...SHARED_OPTIONS,
} as const;

export function deploy(parser: Argv): void {
  parser.command('deploy', 'Run a switch, its backends and a controller', DEPLOY_OPTIONS, (given) =>
    runUntilStopped(async (defer, signal, fail) => {
      const { target = 'embedded', port = 7300, store: stores } = given;
      const { deploy: start } = await import('../../deploy/deployment.js');
      const { serveDashboard } = await import('../../web/server/server.js');
      const { httpUrl } = await import('../../common/http.js');
      const { flagsFor, portAfter, Offset } = await import('../../deploy/target.js');
      const running = await start({
        ...given,
        ...(await credentialsOf(given)),
        target,
        port,
        stores,
        signal,
        gateway: true,
        onRestart: (name, cause) => warn(`the ${name} stopped (${cause}); restarting it`),
      });
      defer(() => running.stop());
      running.controller.on(
        'exit',
        () => running.controller.refusal && fail(running.controller.refusal),
      );
      const { cache, p4runtime, http, memcached, redis, gatewayHttp, backendsHttp, token } =
        running;
      const listen = { host: LOOPBACK, port: portAfter({ port }, Offset.Dashboard) };
      const server = await serveDashboard({
        listen,
        controller: parseAddress(http, 'http'),
        gateways: gatewayHttp ? [parseAddress(gatewayHttp, 'http')] : [],
        backends: backendsHttp.map((address) => parseAddress(address, 'http')),
        token,
      });
      defer(() => server.close());
      const addresses = {
        cache,
        p4runtime,
        http,
        memcached,
        redis,
        gatewayHttp,
        backendsHttp,
        stats: backendsHttp.at(0),
        dashboard: httpUrl(server.address, '/#view=live'),
      };
      if (given.json) {
        printJson({ ...addresses, pids: running.pids() });
        return;
      }
      print(
        `Ready: the ${target} switch has answered a ${running.hasHit ? 'read' : 'probe'}. Ctrl-C stops it.`,
      );
      print(
        formatTable(
          Object.entries(addresses).flatMap(([name, address]) =>
            address?.length ? [[`  ${name}`, String(address)]] : [],
          ),
          2,
        ),
      );
      const { secretFile, writeKeyFile } = given;
      const files = flagsFor({ 'secret-file': secretFile, 'write-key-file': writeKeyFile });
      print(
        `Try: ${commandName()} set hello world --cache ${[cache, ...files].join(' ')}; then get it twice.`,
      );
    }),
  );
}

const REPLAY_OPTIONS = {
  target: choiceOption('--target', 'The switch (default embedded)', ['embedded', 'xdp', 'bmv2']),
  'flat-out': { type: 'boolean', describe: 'Do not wait for the controller’s rounds' },
  ...SHARED_OPTIONS,
  ...TRACE_OPTIONS,
} as const;

function sampledSize(size: number | undefined, sample = 1): number | undefined {
  if (sample === 1) return size;
  if (size === undefined) throw new InputError('--sample scales the cache’s size; give --size');
  checkScaled(size, size, sample);
  return scaled(size, sample);
}

export function replay(parser: Argv): void {
  parser.command(
    'replay <traces..>',
    'Send a trace through a fresh deployment, and check every value',
    (command) => command.positional('traces', TRACES_ARGUMENT).options(REPLAY_OPTIONS),
    async (given) => {
      const { target = 'embedded', c, program, flatOut, backends, weights } = given;
      const size = sampledSize(given.size, given.sample);
      const signal = stopSignal();
      const { replay: run } = await import('../../experiments/replay.js');
      const result = await run(given.traces, {
        ...traceOptions(given),
        ...(await credentialsOf(given)),
        ...{ target, size, c, program, flatOut, backends, weights, signal },
        onProgress: (requests, done) => showProgress('replaying', requests, done),
      });
      const { requests, hitRatio, wrongValues, rounds, seconds, load } = result;
      if (given.json) printJson(result);
      else {
        print(
          `${formatCount(requests)} reads in ${seconds.toFixed(1)} s: ${percent(hitRatio)} hits, ${wrongValues} wrong values, ${rounds} rounds`,
        );
        const shares = (counts: number[]): string[] =>
          counts.map((count) => percent(count / (requests + result.writes), 1));
        if (load)
          print(
            formatTable([
              ['share of the requests, without the cache', ...shares(load.offered)],
              ['with it', ...shares(load.served)],
            ]),
          );
      }
      if (wrongValues > 0) throw new Error(`${wrongValues} values were wrong`);
    },
  );
}
