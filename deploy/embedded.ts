import { formatAddress, LOOPBACK } from '../common/address.js';
import { addressOf, bindUdp } from '../common/udp.js';
import {
  CLIENT_PORT,
  CPU_PORT,
  FIRST_BACKEND_PORT,
  innerBackendAddress,
} from '../switches/ports.js';
import type { Fleet } from './fleet.js';
import { ourCommand } from './service.js';
import { type Network, Offset, portAfter, startBackends, type TargetOptions } from './target.js';

export async function startEmbedded(fleet: Fleet, options: TargetOptions): Promise<Network> {
  // The backends must know the switch's addresses, and it theirs. These are held until it starts.
  const held = [];
  let backends: Awaited<ReturnType<typeof startBackends>>;
  let fronts: string[];
  try {
    for (const at of options.weights.keys())
      held.push(await bindUdp({ host: options.host, port: portAfter(options, at) }));
    fronts = held.map((socket) => formatAddress(addressOf(socket)));
    backends = await startBackends(
      fleet,
      options,
      fronts.map((front) => ({
        front: reachable(front),
        listen: `${LOOPBACK}:0`,
        throughSwitch: reachable(front),
        stream: `${options.host}:0`,
      })),
    );
  } finally {
    for (const socket of held) socket.close();
  }
  const service = fleet.add(
    'switch',
    ({ p4runtime = `${LOOPBACK}:${portAfter(options, Offset.P4Runtime)}` }) =>
      ourCommand([
        'switch',
        '--listen',
        fronts.join(),
        '--backend',
        backends.addresses.join(),
        '--p4runtime',
        p4runtime,
      ]),
  );
  const { p4runtime = '' } = await fleet.start(service);
  const attached = fronts.map((_, at) => ({
    address: formatAddress(innerBackendAddress(at)),
    port: FIRST_BACKEND_PORT + at,
  }));
  return {
    fronts: fronts.map(reachable),
    backendsHttp: backends.backendsHttp,
    config: {
      switch: { address: p4runtime, cpuPort: CPU_PORT },
      ports: [CLIENT_PORT, ...attached.map(({ port }) => port)],
      routes: [{ prefix: '0.0.0.0/0', port: CLIENT_PORT }],
      backends: attached,
    },
  };
}

function reachable(address: string): string {
  return address.replace(/^0\.0\.0\.0:/, `${LOOPBACK}:`);
}
