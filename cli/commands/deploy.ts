import type { Argv } from 'yargs';
import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';
import { stopped, stopSignal } from '../lifetime.js';
import {
  choiceOption,
  countOption,
  JSON_OPTION,
  LOG_LEVEL,
  STORE,
  textOption,
  TRACE_OPTIONS,
  traceOptions,
  TRACES_ARGUMENT,
} from '../options.js';
import { print, printJson, showProgress, warn } from '../terminal.js';

const SWITCH_OPTIONS = {
  target: choiceOption('--target', 'The switch (default embedded)', ['embedded', 'bmv2']),
  size: countOption('--size', 'Slots in use (default 64k)', 1),
  program: textOption('The folder of another build'),
  ...JSON_OPTION,
} as const;

const DEPLOY_OPTIONS = {
  ...SWITCH_OPTIONS,
  store: STORE,
  port: countOption(
    '--port',
    'The first of the ports to use; 0 picks free ones (default 7300)',
    0,
    65500,
  ),
  host: textOption('Where the embedded switch takes clients (default 127.0.0.1)'),
  'log-level': LOG_LEVEL,
} as const;

export function deploy(parser: Argv): void {
  parser.command(
    'deploy',
    'Run a switch, a backend and a controller',
    DEPLOY_OPTIONS,
    async (given) => {
      const { target = 'embedded', port = 7300, size, program, store, host, logLevel } = given;
      const signal = stopSignal();
      const { deploy: start } = await import('../../deploy/deployment.js');
      const onRestart = (name: string, cause: string): void =>
        warn(`the ${name} stopped (${cause}); restarting it`);
      const running = await start({
        target,
        port,
        size,
        program,
        store,
        host,
        logLevel,
        signal,
        onRestart,
      });
      const { cache, p4runtime, http } = running;
      if (given.json) printJson({ cache, p4runtime, http, pids: running.pids() });
      else {
        print(`Ready: the ${target} switch has answered a read. Ctrl-C stops it.`);
        print(
          `  cache      ${cache}\n  P4Runtime  ${p4runtime}\n  metrics    http://${http}/metrics`,
        );
        print(`Try: p4squid set hello world --cache ${cache}; then get it twice.`);
      }
      await stopped(signal);
      await running.stop();
    },
  );
}

export function replay(parser: Argv): void {
  parser.command(
    'replay <traces..>',
    'Send a trace through a fresh deployment, and check every value',
    (command) =>
      command.positional('traces', TRACES_ARGUMENT).options({
        ...SWITCH_OPTIONS,
        'flat-out': { type: 'boolean', describe: 'Do not wait for the controller’s rounds' },
        ...TRACE_OPTIONS,
      }),
    async (given) => {
      const { target = 'embedded', size, program, flatOut } = given;
      const signal = stopSignal();
      const { replay: run } = await import('../../deploy/replay.js');
      const result = await run(given.traces, {
        ...traceOptions(given),
        ...{ target, size, program, flatOut, signal },
        onProgress: (requests, done) => showProgress('replaying', requests, done),
      });
      const { requests, hitRatio, wrongValues, rounds, seconds } = result;
      if (given.json) printJson(result);
      else
        print(
          `${formatCount(requests)} reads in ${seconds.toFixed(1)} s: ${percent(hitRatio)} hits, ${wrongValues} wrong values, ${rounds} rounds`,
        );
      if (wrongValues > 0) throw new Error(`${wrongValues} values were wrong`);
    },
  );
}
