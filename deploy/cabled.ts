import { once } from 'node:events';
import { InputError } from '../common/errors.js';
import { requireTool } from '../common/tools.js';
import type { BuildOptions } from '../p4/build-options.js';
import { CLIENT_PORT, CPU_PORT, FIRST_BACKEND_PORT } from '../switches/ports.js';
import type { Fleet } from './fleet.js';
import {
  addCable,
  addNamespace,
  freeSubnet,
  ipTool,
  removeNamespace,
  removeOrphans,
  uniqueTag,
} from './namespaces.js';
import { type Launch, ourCommand } from './service.js';
import {
  type BackendPlace,
  flagsFor,
  type Network,
  Offset,
  startBackends,
  type TargetOptions,
} from './target.js';

const DEFAULT_PORT = 7300;
/** The hosts share half of a /24. */
const MAX_BACKENDS = 120;
/** BMv2 aborts if a packet grows by over 512 bytes. A probe's answer has a value and up to 88 more. */
export const BMV2_VALUE_BYTES = 400;
/** The discard port. The switch turns these datagrams back before they get there. */
const NOTICE_PORT = 9;

export async function addHome(fleet: Fleet, role: string): Promise<string> {
  const name = await addNamespace(role);
  fleet.defer(() => removeNamespace(name));
  return name;
}

/** It takes the upper half of the subnet. Returns the address inside. */
export async function addControlCable(namespace: string, subnet: string): Promise<string> {
  await addCable(
    { namespace, device: 'control', address: `${subnet}.130/25` },
    { device: `sqc${uniqueTag()}`, address: `${subnet}.129/25` },
  );
  return `${subnet}.130`;
}

export function launchIn(namespace: string, launch: Launch): Launch {
  const args = ['netns', 'exec', namespace, launch.command, ...launch.args];
  return { ...launch, command: ipTool(), args };
}

/**
 * This machine is the client, on one cable to the switch's namespace. Each backend's namespace is
 * on another, and one more carries P4Runtime. The switch's namespace also contains BMv2's Thrift
 * port, which listens on every interface if it is built in.
 */
async function startCabled(
  fleet: Fleet,
  options: TargetOptions,
  launch: (ports: readonly number[], p4runtime: string) => Launch,
): Promise<Network> {
  if (options.weights.length > MAX_BACKENDS)
    throw new InputError(`this target takes up to ${MAX_BACKENDS} backends`);
  // The namespaces are new, so any port is free in them.
  const port = options.port || DEFAULT_PORT;
  await removeOrphans();
  const subnet = freeSubnet();
  const home = await addHome(fleet, 'switch');
  await addCable(
    { namespace: home, device: `port${CLIENT_PORT}` },
    { device: `sq${uniqueTag()}`, address: `${subnet}.1/25` },
  );
  const control = await addControlCable(home, subnet);
  const backendPorts = options.weights.map((_, at) => FIRST_BACKEND_PORT + at);
  const places: BackendPlace[] = [];
  for (const number of backendPorts) {
    const namespace = await addHome(fleet, `host${number}`);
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
  const p4runtime = `${control}:${port + Offset.P4Runtime}`;
  const service = fleet.add('switch', () => launchIn(home, launch(ports, p4runtime)));
  const failure = once(service, 'exit').then(([cause]) =>
    Promise.reject(new Error(`the switch stopped: ${String(cause)}`)),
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

/** The longest value that its backends may let into BMv2, if the build does not see to that. */
export function limitOnBmv2(
  build: BuildOptions,
  { valueBytes }: TargetOptions,
): number | undefined {
  if ((valueBytes ?? build.valueBytes) <= BMV2_VALUE_BYTES) return valueBytes;
  throw new InputError(
    `BMv2 cannot answer with a value of over ${BMV2_VALUE_BYTES} bytes; give --value-bytes ${BMV2_VALUE_BYTES}, or use another target`,
  );
}

export function startBmv2(fleet: Fleet, options: TargetOptions): Promise<Network> {
  const command = requireTool(
    'simple_switch_grpc',
    'install BMv2 from github.com/p4lang/behavioral-model',
  );
  return startCabled(fleet, options, (ports, p4runtime) => ({
    command,
    args: [
      ...['--no-p4', '--device-id', '1', '--log-level', 'off'],
      ...ports.flatMap((number) => ['-i', `${number}@port${number}`]),
      ...['--', '--grpc-server-addr', p4runtime, '--cpu-port', String(CPU_PORT)],
    ],
  }));
}

export function startXdp(fleet: Fleet, options: TargetOptions): Promise<Network> {
  return startCabled(fleet, options, (ports, p4runtime) => {
    const interfaces = ports.map((number) => `port${number}`).join();
    return ourCommand(['switch', ...flagsFor({ interfaces, p4runtime, program: options.program })]);
  });
}
