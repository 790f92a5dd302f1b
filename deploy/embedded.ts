import { formatAddress, LOOPBACK } from '../common/address.js';
import {
  CLIENT_PORT,
  CPU_PORT,
  FIRST_BACKEND_PORT,
  innerBackendAddress,
} from '../softswitch/ports.js';
import type { Fleet } from './fleet.js';
import { ourCommand } from './service.js';
import { type Network, portAfter, startBackend, type TargetOptions } from './target.js';

export async function startEmbedded(fleet: Fleet, options: TargetOptions): Promise<Network> {
  const backend = await startBackend(fleet, `${LOOPBACK}:0`, options.store);
  const wanted = {
    cache: `${options.host}:${options.port}`,
    p4runtime: `${LOOPBACK}:${portAfter(options, 1)}`,
  };
  const service = fleet.add('switch', ({ cache = wanted.cache, p4runtime = wanted.p4runtime }) =>
    ourCommand(['switch', '--listen', cache, '--backend', backend, '--p4runtime', p4runtime]),
  );
  const { cache = '', p4runtime = '' } = await fleet.start(service);
  return {
    cache,
    config: {
      switch: { address: p4runtime, cpuPort: CPU_PORT },
      ports: [CLIENT_PORT, FIRST_BACKEND_PORT],
      routes: [{ prefix: '0.0.0.0/0', port: CLIENT_PORT }],
      backends: [{ address: formatAddress(innerBackendAddress(0)), port: FIRST_BACKEND_PORT }],
    },
  };
}
