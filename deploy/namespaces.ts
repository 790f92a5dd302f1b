import { fork } from 'node:child_process';
import { randomInt } from 'node:crypto';
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import type { Server } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import type { Address } from '../common/address.js';
import { codeOf, messageOf } from '../common/errors.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { requireTool, runTool } from '../common/tools.js';

/** A namespace's name holds its owner's pid, so that a later run can tell that it is an orphan. */
const OURS = /^p4squid-(\d+)-[\w-]+/;
let tags = 0;

/** For a name that no other deployment has, in this process or another. */
export function uniqueTag(): string {
  return `${process.pid}-${(tags++).toString(36)}`;
}

export function ipTool(): string {
  return requireTool('ip', 'install iproute2');
}

/** The words are ours alone, so splitting on spaces is safe. */
export async function ip(words: string): Promise<string> {
  return (await runTool(ipTool(), words.split(' '))).stdout;
}

export async function addNamespace(role: string): Promise<string> {
  const name = `p4squid-${uniqueTag()}-${role}`;
  await ip(`netns add ${name}`).catch((error: unknown) => {
    throw new Error(
      `cannot make a network namespace (${messageOf(error)}); run as root, or use the embedded target`,
    );
  });
  return name;
}

/** Its veth pairs go with it. */
export async function removeNamespace(name: string): Promise<void> {
  const pids = await ip(`netns pids ${name}`).catch(() => '');
  for (const pid of pids.split('\n').filter(Boolean)) signalProcess(Number(pid), 'SIGKILL');
  await ip(`netns delete ${name}`).catch(() => undefined);
}

/** Returns whether the process exists. */
function signalProcess(pid: number, signal: 'SIGKILL' | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

export async function removeOrphans(): Promise<void> {
  for (const line of (await ip('netns list')).split('\n')) {
    const ours = OURS.exec(line);
    if (ours && !signalProcess(Number(ours[1]), 0)) await removeNamespace(ours[0]);
  }
}

/** The first three numbers of a /24 that this machine does not use, in the range kept for benchmarks. */
export function freeSubnet(): string {
  const taken = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
  for (;;) {
    const subnet = `198.${18 + randomInt(2)}.${randomInt(256)}`;
    if (!taken.some(({ address }) => address.startsWith(`${subnet}.`))) return subnet;
  }
}

interface CableEnd {
  /** Absent for this machine's own. */
  namespace?: string;
  device: string;
  /** With its prefix length. */
  address?: string;
}

export async function addCable(
  inside: CableEnd & { namespace: string },
  other: CableEnd,
): Promise<void> {
  const ethtool = requireTool('ethtool', 'install ethtool');
  const peerHome = other.namespace ? ` netns ${other.namespace}` : '';
  await ip(
    `link add ${inside.device} netns ${inside.namespace} type veth peer name ${other.device}${peerHome}`,
  );
  for (const { namespace, device, address } of [inside, other]) {
    const there = namespace ? `-n ${namespace} ` : '';
    // A switch would forward the half-made checksums that offload leaves, and flood IPv6's chatter.
    const offloadOff = ['-K', device, 'tx', 'off', 'rx', 'off'];
    await (namespace
      ? runTool(ipTool(), ['netns', 'exec', namespace, ethtool, ...offloadOff])
      : runTool(ethtool, offloadOff));
    await ip(`${there}link set ${device} addrgenmode none`).catch(() => undefined);
    if (address) await ip(`${there}address add ${address} dev ${device}`);
    // A switch port must not answer ARP for the addresses of the namespace around it.
    await ip(`${there}link set ${device} up${address ? '' : ' arp off'}`);
  }
}

/**
 * A socket that lives in a namespace, held by a process that does not. So a backend sits behind
 * the switch and can still reach a store on this machine's loopback.
 */
export async function bindInNamespace(namespace: string, address: Address): Promise<Socket> {
  return (await openInNamespace(namespace, 'udp', address)) as Socket;
}

export async function listenInNamespace(namespace: string, address: Address): Promise<Server> {
  return (await openInNamespace(namespace, 'tcp', address)) as Server;
}

async function openInNamespace(
  namespace: string,
  kind: 'udp' | 'tcp',
  { host, port }: Address,
): Promise<Socket | Server> {
  const helper = fork(
    join(PACKAGE_ROOT, 'dist/deploy/socket-helper.js'),
    [kind, host, String(port)],
    {
      execPath: ipTool(),
      execArgv: ['netns', 'exec', namespace, process.execPath],
    },
  );
  const [problem, socket] = (await Promise.race([
    once(helper, 'message'),
    once(helper, 'close'),
  ])) as [unknown, (Socket | Server)?];
  helper.kill();
  if (!socket) throw new Error(`cannot listen inside ${namespace}: ${String(problem)}`);
  return socket;
}
