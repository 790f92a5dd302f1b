import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { addControlCable, addHome } from '../../deploy/cabled.js';
import { Fleet } from '../../deploy/fleet.js';
import { addCable, freeSubnet, ip, listenInNamespace, uniqueTag } from '../../deploy/namespaces.js';
import { ourCommand } from '../../deploy/service.js';
import { CacheClient } from '../../kv/index.js';
import { BIN } from '../support/cli.js';
import { eventually, freePort } from '../support/tools.js';

/** The layouts of docs/xdp.md. This process is the client, and `box` is the switch's machine. */

/** Joins interfaces of one namespace, as a cable would. */
export async function bridge(namespace, devices) {
  const name = `to${devices[0]}`;
  await ip(`-n ${namespace} link add ${name} type bridge mcast_snooping 0`);
  for (const device of devices) await ip(`-n ${namespace} link set ${device} master ${name}`);
  await ip(`-n ${namespace} link set ${name} up`);
}

async function hosts(box, far) {
  const fleet = new Fleet(undefined, () => undefined);
  onTestFinished(() => fleet.dismantle());
  const subnet = freeSubnet();
  const ipv6 = `fd53:${subnet.split('.').slice(1).join(':')}:`;
  const net = { fleet, subnet, ipv6, near: `sq${uniqueTag()}` };
  [net.box, net.server] = [await addHome(fleet, 'box'), await addHome(fleet, 'server')];
  const at = (last) => last && `${subnet}.${last}/25`;
  await addCable(
    { namespace: net.box, device: 'front', address: at(box.front) },
    { device: net.near, address: at(1) },
  );
  await addCable(
    { namespace: net.box, device: 'back', address: at(box.back) },
    { namespace: net.server, device: 'eth0', address: at(far) },
  );
  return { ...net, backend: `${subnet}.${far}` };
}

/** The P4 program forwards. */
export async function machineInBetween() {
  const net = await hosts({}, 2);
  await ip(`address add ${net.ipv6}:1/64 dev ${net.near} nodad`);
  await ip(`-n ${net.server} address add ${net.ipv6}:2/64 dev eth0 nodad`);
  const p4runtime = `${await addControlCable(net.box, net.subnet)}:9559`;
  return { ...net, p4runtime, config: { ports: [1, 2] } };
}

/** Linux forwards. */
export async function machineThatBridges() {
  const net = await machineInBetween();
  await bridge(net.box, ['front', 'back']);
  return { ...net, config: { pipeline: 'keep' } };
}

/** Linux routes, and the switch's machine has traffic of its own: here, P4Runtime. */
export async function backendsOwnMachine() {
  const net = await hosts({ front: 2, back: 129 }, 130);
  const { subnet } = net;
  await ip(`netns exec ${net.box} sysctl -q net.ipv4.ip_forward=1`);
  await ip(`route add ${subnet}.128/25 via ${subnet}.2`);
  await ip(`-n ${net.server} route add default via ${subnet}.129`);
  return { ...net, p4runtime: `${subnet}.2:9559`, config: { pipeline: 'keep' } };
}

export const linksOf = ({ box }) => ip(`-n ${box} -details link`);

/** What `/ready` says. */
export async function readinessOf(http) {
  const { ready, faults } = await (await fetch(`http://${http}/ready`)).json();
  return { ready, ...Object.fromEntries(faults.map(({ fault, cause }) => [fault, cause])) };
}

/** Resolves once it is ready, or has ended. `command` starts p4squid. */
export async function startLoader({ box, p4runtime, command = [process.execPath, BIN] }, ...flags) {
  const words = ['switch', '--p4runtime', p4runtime, '--json', ...flags];
  if (!flags.includes('--interfaces')) words.push('--interfaces', 'front,back');
  const child = spawn('ip', ['netns', 'exec', box, ...command, ...words]);
  const loader = { child, stderr: '', exited: once(child, 'close') };
  child.stderr.on('data', (text) => (loader.stderr += text));
  loader.stop = async (signal) => {
    child.kill(signal);
    return (await loader.exited)[0];
  };
  onTestFinished(() => loader.stop('SIGKILL'));
  await Promise.race([once(createInterface(child.stdout), 'line'), loader.exited]);
  return loader;
}

export function startController({ fleet, p4runtime, backend, config }, changes = config) {
  const backends = [{ address: `${backend}:7300`, port: 2 }];
  const file = { version: 1, switch: { address: p4runtime }, size: 256, backends, ...changes };
  const words = ['controller', '--config', '-', '--log-level', 'silent'];
  return fleet.start(fleet.add('controller', () => ourCommand(words, JSON.stringify(file))));
}

/** Returns a read that says who served what, and the client. */
export async function startCache(net) {
  const { fleet, server, backend, subnet } = net;
  await startController(net);
  const flags = ['--listen', `${backend}:7300`, '--through-switch', `${subnet}.1:9`];
  const words = ['backend', '--namespace', server, '--log-level', 'silent', ...flags];
  const http = `127.0.0.1:${await freePort()}`;
  await fleet.start(fleet.add('backend', () => ourCommand([...words, '--http', http])));
  const client = await CacheClient.connect(`${backend}:7300`, { timeoutMs: 30_000 });
  onTestFinished(() => client.close());
  const read = async (key) => {
    const { servedBy, value } = await client.get(key);
    return `${servedBy} ${value}`;
  };
  const cache = async (key, value) => {
    await client.set(key, value);
    await eventually(async () => expect(await read(key)).toBe(`switch ${value}`));
  };
  return { client, read, cache, backendHttp: http };
}

export async function expectRefusal(net, flags, status, message) {
  const { exited, stderr } = await startLoader(net, ...flags);
  expect([(await exited)[0], stderr.split('\n')]).toEqual([
    status,
    [expect.stringMatching(message), ''],
  ]);
}

export async function expectTcpToPass({ server }, host) {
  const listener = await listenInNamespace(server, { host, port: 0 });
  const sent = randomBytes(2 ** 21);
  listener.on('connection', (socket) => socket.end(sent));
  const received = await buffer(connect(listener.address().port, host));
  listener.close();
  expect(received.equals(sent)).toBe(true);
}
