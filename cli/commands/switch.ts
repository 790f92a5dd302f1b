import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { ArgumentsCamelCase, Argv, InferredOptionTypes } from 'yargs';
import { formatAddress, formatAddresses, LOOPBACK } from '../../common/address.js';
import { InputError, messageOf } from '../../common/errors.js';
import { FILE_LIMITS, readUserFile } from '../../common/files.js';
import type { Config } from '../../controlplane/controller/config.js';
import type { TlsOptions } from '../../controlplane/p4runtime/channel.js';
import { announce, runUntilStopped, type Start } from '../lifetime.js';
import {
  addressesOption,
  addressOption,
  choiceOption,
  CONFIG_OPTIONS,
  credentialsOf,
  JSON_OPTION,
  listOption,
  MONITOR_OPTIONS,
  textOption,
  VALUE_BYTES,
} from '../options.js';
import { warn } from '../terminal.js';

const OPTIONS = {
  listen: addressesOption(
    '--listen',
    'Embedded: where clients reach each backend through the switch',
  ),
  backend: addressesOption('--backend', 'Embedded: the backends’ own addresses'),
  interfaces: listOption('XDP: the interfaces that are ports 1, 2 and so on'),
  mode: choiceOption('--mode', 'XDP: the default is native, but generic on a veth', [
    'native',
    'generic',
  ]),
  program: textOption('XDP: the folder of another build'),
  'value-bytes': {
    ...VALUE_BYTES,
    describe: 'XDP: over 128, take the bundled build for long values',
  },
  p4runtime: addressOption('--p4runtime', 'The gRPC address (default 127.0.0.1:9559)'),
  'tls-cert': textOption('Serve P4Runtime over TLS, with this PEM certificate'),
  'tls-key': textOption('The certificate’s private key'),
  'tls-ca': textOption('Admit only controllers whose certificates this one signed'),
  ...CONFIG_OPTIONS,
  ...MONITOR_OPTIONS,
  ...JSON_OPTION,
} as const;

async function tlsFrom(...paths: (string | undefined)[]): Promise<TlsOptions | undefined> {
  if (paths.every((path) => path === undefined)) return undefined;
  const [cert, key, ca] = await Promise.all(
    paths.map(async (path) =>
      path === undefined ? undefined : readUserFile(path, FILE_LIMITS.secret),
    ),
  );
  if (!cert?.length || !key?.length)
    throw new InputError('TLS needs both --tls-cert and --tls-key');
  try {
    createSecureContext({ cert, key });
    if (ca) new X509Certificate(ca);
  } catch (error) {
    throw new InputError(
      `the TLS files must be PEM, and --tls-key must be --tls-cert’s own (${messageOf(error)})`,
    );
  }
  return { cert, key, ca };
}

type Given = ArgumentsCamelCase<InferredOptionTypes<typeof OPTIONS>>;

function fixedIn(config: Config): Partial<Given> {
  const {
    switch: { address: p4runtime, interfaces, mode, http },
    program,
    valueBytes,
    tokenFile,
  } = config;
  return {
    p4runtime,
    interfaces,
    mode,
    http,
    tokenFile,
    httpName: config.httpNames,
    ...(interfaces && { program, valueBytes }),
  };
}

function checkKind(given: Given, config: Config | undefined): void {
  const { listen, backend, interfaces, mode, program, valueBytes } = given;
  if (config && !interfaces && !config.switch.embedded)
    throw new InputError('the config needs switch.interfaces for XDP, or switch.embedded: true');
  const isXdp = [interfaces, mode, program, valueBytes].some(Boolean);
  if (isXdp ? !interfaces || (listen ?? backend) : !config && (!listen || !backend))
    throw new InputError(
      'give --listen and --backend for the embedded switch, or --interfaces and its flags for XDP',
    );
  if (listen?.length !== backend?.length)
    throw new InputError('give one --listen address for each --backend');
}

function start(flags: Given): Start {
  return async (defer, _signal, onFailure) => {
    const { Monitor } = await import('../../common/monitor.js');
    const { serveHttp } = await import('../../common/http.js');
    const { addSwitchMetrics } = await import('../../switches/metrics.js');
    const { buildFor } = await import('../../p4/program.js');
    const { ConfigFile } = await import('../config-file.js');
    const file = await ConfigFile.open(flags, ['listen', 'backend', 'interfaces']);
    const given = { ...(file && fixedIn(file.config)), ...flags };
    const { listen = [], backend = [], interfaces, mode } = given;
    const { p4runtime = { host: LOOPBACK, port: 9559 } } = given;
    checkKind(given, file?.config);
    const tls = await tlsFrom(given.tlsCert, given.tlsKey, given.tlsCa);
    if (file?.config.switch.tls && !tls)
      throw new InputError('the config’s controller speaks TLS; give --tls-cert and --tls-key');
    const program = interfaces && (await buildFor(given));
    const access = { ...(await credentialsOf(given)), httpNames: given.httpName, onWarning: warn };
    if (given.check) return file?.printCheck();
    const monitor = new Monitor('switch', given.logLevel);
    const http =
      given.http &&
      (await serveHttp(given.http, monitor.routes, { ...access, exposes: 'read its metrics' }));
    defer(() => http?.close());

    if (program) {
      const { startXdpSwitch } = await import('../../switches/xdp/xdp-switch.js');
      const options = { interfaces, mode, program, p4runtime, tls };
      const running = await startXdpSwitch(
        { ...options, monitor, onWarning: warn, onFailure },
        defer,
      );
      addSwitchMetrics(monitor.metrics, running.server);
      file?.follow(monitor, fixedIn);
      announce(formatAddresses({ p4runtime: running.p4runtime, http: http?.address }), given.json);
      return;
    }
    const { startEmbeddedSwitch } = await import('../../switches/embedded/embedded-switch.js');
    const { forEmbeddedSwitch } = await import('../../deploy/config.js');
    const [links, isListed] = file
      ? forEmbeddedSwitch(file.config)
      : [listen.map((front, at) => ({ front, backend: backend[at] }))];
    const running = await startEmbeddedSwitch(links, p4runtime, warn, tls, isListed);
    defer(() => running.close());
    addSwitchMetrics(monitor.metrics, running.server);
    monitor.isReady = () => true;
    file?.follow(monitor, fixedIn, (config) => running.connect(...forEmbeddedSwitch(config)));
    const addresses = formatAddresses({ p4runtime: running.p4runtime, http: http?.address });
    announce({ cache: running.fronts.map(formatAddress).join(), ...addresses }, given.json);
  };
}

export function switchAlone(parser: Argv): void {
  parser.command(
    'switch',
    'Run a switch alone, embedded or in XDP, for a controller to program',
    OPTIONS,
    (given) => runUntilStopped(start(given), given),
  );
}
