import { text } from 'node:stream/consumers';
import type { Argv } from 'yargs';
import { formatAddress, LOOPBACK } from '../../common/address.js';
import { announce, stopped, stopSignal } from '../lifetime.js';
import { addressOption, JSON_OPTION, STORE, textOption } from '../options.js';

const BACKEND_OPTIONS = {
  listen: addressOption('--listen', 'The UDP address (default 127.0.0.1:7310)'),
  store: { ...STORE, describe: `${STORE.describe}; - reads it from standard input` },
  namespace: textOption('Listen inside this network namespace'),
  ...JSON_OPTION,
} as const;

export function backend(parser: Argv): void {
  parser.command('backend', 'Serve a store, behind a switch', BACKEND_OPTIONS, async (given) => {
    const { listen = { host: LOOPBACK, port: 7310 }, store: url = 'memory:', namespace } = given;
    const signal = stopSignal();
    const { addressOf, bindUdp } = await import('../../common/udp.js');
    const { serveBackend } = await import('../../kv/backend-server.js');
    const { openStore } = await import('../../kv/stores/open.js');
    const { bindInNamespace } = await import('../../deploy/namespaces.js');
    const store = await openStore(url === '-' ? (await text(process.stdin)).trim() : url);
    try {
      const socket = await (namespace ? bindInNamespace(namespace, listen) : bindUdp(listen));
      const stop = serveBackend(socket, store);
      announce({ backend: formatAddress(addressOf(socket)) }, given.json);
      await stopped(signal);
      stop();
    } finally {
      await store.close();
    }
  });
}

const SWITCH_OPTIONS = {
  listen: {
    ...addressOption('--listen', 'Where clients reach the backend through the switch'),
    demandOption: true,
  },
  backend: { ...addressOption('--backend', 'The backend’s own address'), demandOption: true },
  p4runtime: addressOption('--p4runtime', 'The gRPC address (default 127.0.0.1:9559)'),
  ...JSON_OPTION,
} as const;

export function embeddedSwitch(parser: Argv): void {
  parser.command(
    'switch',
    'Run the embedded switch alone, for a controller to program',
    SWITCH_OPTIONS,
    async (given) => {
      const { listen, backend, p4runtime = { host: LOOPBACK, port: 9559 } } = given;
      const signal = stopSignal();
      const { startEmbeddedSwitch } = await import('../../softswitch/embedded-switch.js');
      const running = await startEmbeddedSwitch([{ front: listen, backend }], p4runtime);
      announce(
        {
          cache: running.fronts.map(formatAddress).join(),
          p4runtime: formatAddress(running.p4runtime),
        },
        given.json,
      );
      await stopped(signal);
      running.close();
    },
  );
}
