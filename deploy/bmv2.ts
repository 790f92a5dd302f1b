import { once } from 'node:events';
import { requireTool } from '../common/tools.js';
import { CLIENT_PORT, CPU_PORT, FIRST_BACKEND_PORT } from '../softswitch/ports.js';
import type { Fleet } from './fleet.js';
import {
  addCable,
  addNamespace,
  freeSubnet,
  ipTool,
  removeNamespace,
  removeOrphans,
} from './namespaces.js';
import { type Network, portAfter, startBackend, type TargetOptions } from './target.js';

const DEFAULT_PORT = 7300;

/**
 * This machine is the client, on one cable to the switch's namespace. The backend's namespace is on
 * another, and a third carries P4Runtime. The switch's namespace also contains BMv2's Thrift port,
 * which listens on every interface if it is built in.
 */
export async function startBmv2(fleet: Fleet, given: TargetOptions): Promise<Network> {
  const program = requireTool(
    'simple_switch_grpc',
    'install BMv2 from github.com/p4lang/behavioral-model',
  );
  // The namespaces are new, so any port is free in them.
  const options = { ...given, port: given.port || DEFAULT_PORT };
  await removeOrphans();
  const namespace = async (role: string): Promise<string> => {
    const name = await addNamespace(role);
    fleet.defer(() => removeNamespace(name));
    return name;
  };
  const subnet = freeSubnet();
  const switchHome = await namespace('switch');
  const backendHome = await namespace('backend');
  await addCable(
    { namespace: switchHome, device: 'clients' },
    { device: `sq${process.pid}`, address: `${subnet}.1/25` },
  );
  await addCable(
    { namespace: switchHome, device: 'backend' },
    { namespace: backendHome, device: 'eth0', address: `${subnet}.2/25` },
  );
  await addCable(
    { namespace: switchHome, device: 'control', address: `${subnet}.130/25` },
    { device: `sqc${process.pid}`, address: `${subnet}.129/25` },
  );

  const p4runtime = `${subnet}.130:${portAfter(options, 1)}`;
  const service = fleet.add('switch', () => ({
    command: ipTool(),
    args: [
      ...[
        'netns',
        'exec',
        switchHome,
        program,
        '--no-p4',
        '--device-id',
        '1',
        '--log-level',
        'off',
      ],
      ...['-i', `${CLIENT_PORT}@clients`, '-i', `${FIRST_BACKEND_PORT}@backend`],
      ...['--', '--grpc-server-addr', p4runtime, '--cpu-port', String(CPU_PORT)],
    ],
  }));
  const failure = once(service, 'exit').then(([cause]) =>
    Promise.reject(new Error(`BMv2 stopped: ${String(cause)}`)),
  );
  failure.catch(() => undefined);
  await fleet.start(service);
  const cache = await startBackend(fleet, `${subnet}.2:${options.port}`, options.store, [
    '--namespace',
    backendHome,
  ]);
  return {
    cache,
    failure,
    config: {
      switch: { address: p4runtime, cpuPort: CPU_PORT },
      ports: [CLIENT_PORT, FIRST_BACKEND_PORT],
      routes: [{ prefix: `${subnet}.1/32`, port: CLIENT_PORT }],
      backends: [{ address: cache, port: FIRST_BACKEND_PORT }],
    },
  };
}
