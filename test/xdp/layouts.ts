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
import { eventually } from '../support/tools.js';

/** The two layouts of docs/xdp.md. This process is the client, and `box` is the switch's machine. */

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

/** Linux routes, and the switch's machine has traffic of its own: here, P4Runtime. */
export async function backendsOwnMachine() {
  const net = await hosts({ front: 2, back: 129 }, 130);
  const { subnet } = net;
  await ip(`netns exec ${net.box} sysctl -q net.ipv4.ip_forward=1`);
  await ip(`route add ${subnet}.128/25 via ${subnet}.2`);
  await ip(`-n ${net.server} route add default via ${subnet}.129`);
  return { ...net, p4runtime: `${subnet}.2:9559`, config: { pipeline: 'keep' } };
}

/** Resolves once it is ready, or has ended. */
export async function startLoader({ box, p4runtime }, ...flags) {
  const words = ['switch', '--p4runtime', p4runtime, '--json', ...flags];
  if (!flags.includes('--interfaces')) words.push('--interfaces', 'front,back');
  const child = spawn('ip', ['netns', 'exec', box, process.execPath, BIN, ...words]);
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
  await fleet.start(fleet.add('backend', () => ourCommand(words)));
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
  return { client, read, cache };
}

export async function expectTcpToPass({ server }, host) {
  const listener = await listenInNamespace(server, { host, port: 0 });
  const sent = randomBytes(2 ** 21);
  listener.on('connection', (socket) => socket.end(sent));
  const received = await buffer(connect(listener.address().port, host));
  listener.close();
  expect(received.equals(sent)).toBe(true);
}
