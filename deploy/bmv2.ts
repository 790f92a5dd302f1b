import { once } from 'node:events';
import { InputError } from '../common/errors.js';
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
import {
  type BackendPlace,
  type Network,
  Offset,
  startBackends,
  type TargetOptions,
} from './target.js';

const DEFAULT_PORT = 7300;
/** The hosts share half of a /24. */
const MAX_BACKENDS = 120;
/** The discard port. The switch turns these datagrams back before they get there. */
const NOTICE_PORT = 9;

/**
 * This machine is the client, on one cable to the switch's namespace. Each backend's namespace is
 * on another, and one more carries P4Runtime. The switch's namespace also contains BMv2's Thrift
 * port, which listens on every interface if it is built in.
 */
export async function startBmv2(fleet: Fleet, options: TargetOptions): Promise<Network> {
  const program = requireTool(
    'simple_switch_grpc',
    'install BMv2 from github.com/p4lang/behavioral-model',
  );
  if (options.weights.length > MAX_BACKENDS)
    throw new InputError(`BMv2 takes up to ${MAX_BACKENDS} backends here`);
  // The namespaces are new, so any port is free in them.
  const port = options.port || DEFAULT_PORT;
  await removeOrphans();
  const addHome = async (role: string): Promise<string> => {
    const name = await addNamespace(role);
    fleet.defer(() => removeNamespace(name));
    return name;
  };
  const subnet = freeSubnet();
  const home = await addHome('switch');
  await addCable(
    { namespace: home, device: `port${CLIENT_PORT}` },
    { device: `sq${process.pid}`, address: `${subnet}.1/25` },
  );
  await addCable(
    { namespace: home, device: 'control', address: `${subnet}.130/25` },
    { device: `sqc${process.pid}`, address: `${subnet}.129/25` },
  );
  const backendPorts = options.weights.map((_, at) => FIRST_BACKEND_PORT + at);
  const places: BackendPlace[] = [];
  for (const number of backendPorts) {
    const namespace = await addHome(`host${number}`);
    await addCable(
      { namespace: home, device: `port${number}` },
      { namespace, device: 'eth0', address: `${subnet}.${number}/25` },
    );
    places.push({
      namespace,
      listen: `${subnet}.${number}:${port}`,
      throughSwitch: `${subnet}.1:${NOTICE_PORT}`,
    });
  }

  const ports = [CLIENT_PORT, ...backendPorts];
  const p4runtime = `${subnet}.130:${port + Offset.P4Runtime}`;
  const service = fleet.add('switch', () => ({
    command: ipTool(),
    args: [
      ...['netns', 'exec', home, program, '--no-p4', '--device-id', '1', '--log-level', 'off'],
      ...ports.flatMap((number) => ['-i', `${number}@port${number}`]),
      ...['--', '--grpc-server-addr', p4runtime, '--cpu-port', String(CPU_PORT)],
    ],
  }));
  const failure = once(service, 'exit').then(([cause]) =>
    Promise.reject(new Error(`BMv2 stopped: ${String(cause)}`)),
  );
  failure.catch(() => undefined);
  await fleet.start(service);
  const { addresses: fronts, backendsHttp } = await startBackends(fleet, options, places);
  return {
    fronts,
    backendsHttp,
    failure,
    config: {
      switch: { address: p4runtime, cpuPort: CPU_PORT },
      ports,
      routes: [{ prefix: `${subnet}.1/32`, port: CLIENT_PORT }],
      backends: fronts.map((address, at) => ({ address, port: backendPorts[at] })),
    },
  };
}
