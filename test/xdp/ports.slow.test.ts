import { createSocket } from 'node:dgram';
import { expect, it, onTestFinished } from 'vitest';
import { ip } from '../../deploy/namespaces.js';
import { encodeMessage, Op } from '../../p4/wire.js';
import { run } from '../support/cli.js';
import { describeWith, eventually, TARGET_NEEDS } from '../support/tools.js';
import {
  expectRefusal,
  linksOf,
  machineInBetween,
  machineThatBridges,
  readinessOf,
  startController,
  startLoader,
} from './layouts.js';

const NATIVE = ['--mode', 'native'];
const httpOf = ({ p4runtime }) => p4runtime.replace(/\d+$/, '9560');
const setOffload = (namespace, words) => ip(`netns exec ${namespace} ethtool -K ${words}`);
const expectState = (net, state) =>
  eventually(async () => expect(await readinessOf(httpOf(net))).toEqual(state));

describeWith(...TARGET_NEEDS.xdp)('the XDP switch', () => {
  it('names each setting that would make it fail in silence', async () => {
    const net = await machineInBetween();
    const offload = (setting) => ip(`netns exec ${net.server} ethtool -K eth0 tx ${setting}`);
    await expectRefusal(net, ['--interfaces', 'front,eth9'], 2, /there is no interface "eth9"/);
    await expectRefusal(net, ['--mode', 'native'], 2, /back has a peer with GRO off.*gro on/);
    await offload('on');
    await expectRefusal(net, [], 2, new RegExp(`exec ${net.server} ethtool -K eth0 tx off$`));
    await offload('off');
    await ip(`-n ${net.box} link set back mtu 1400`);
    await expectRefusal(net, [], 2, /back has an MTU of 1400/);
    await ip(`-n ${net.box} link set back mtu 9000`);
    const loader = await startLoader(net);
    await expect(startController(net)).rejects.toThrow(/1500 and back of 9000/);

    // This end is in a namespace with no name, so only its frames can give it away.
    await run('ethtool', ['-K', net.near, 'tx', 'on']);
    await ip(`neighbour replace ${net.backend} lladdr 02:00:00:00:00:02 dev ${net.near}`);
    const socket = createSocket('udp4');
    onTestFinished(() => socket.close());
    socket.send(encodeMessage({ op: Op.Get, key: Buffer.from('k') }), 7300, net.backend);
    await eventually(() => expect(loader.stderr).toMatch(/bad checksums arrive on front.*tx off/));

    await ip(`-n ${net.box} link delete back`);
    expect([(await loader.exited)[0], loader.stderr]).toEqual([
      1,
      expect.stringMatching(/back has gone/),
    ]);
    expect(await linksOf(net)).not.toContain('xdp');
  });

  it('notices an MTU that is raised on one port while it forwards', async () => {
    const net = await machineInBetween();
    const loader = await startLoader(net, '--http', httpOf(net));
    await startController(net);
    await expectState(net, { ready: true });
    await ip(`-n ${net.box} link set back mtu 9000`);
    await expectState(net, { ready: false, forwarding: expect.stringMatching(/back of 9000/) });
    await ip(`-n ${net.box} link set front mtu 9000`);
    await expectState(net, { ready: true });
    expect(loader.stderr).toMatch(/long frames would be lost.*fault started[^]*fault ended/);
  });

  it('says that native mode would lose VLAN tags, where Linux forwards too', async () => {
    const net = await machineThatBridges();
    await setOffload(net.server, 'eth0 gro on');
    await setOffload(net.box, 'back rxvlan off');
    await startLoader(net, ...NATIVE, '--http', httpOf(net));
    const cure = expect.stringMatching(/run ethtool -K front rxvlan off$/);
    await expectState(net, { ready: true, 'tags front': cure });
    await setOffload(net.box, 'front rxvlan off');
    await expectState(net, { ready: true });
  });

  // A veth takes none while its peer has GRO off, and the loader cannot see this peer.
  it('will not forward to a driver that takes no redirected frames', async () => {
    const net = await machineInBetween();
    await setOffload(net.server, 'eth0 gro on');
    for (const port of ['front', 'back']) await setOffload(net.box, `${port} rxvlan off`);
    await startLoader(net, ...NATIVE);
    await expect(startController(net)).rejects.toThrow(
      /driver of front takes no redirected frames/,
    );
  });

  it('gives the kernel’s reason for refusing native mode', async () => {
    const net = await machineInBetween();
    await setOffload(net.server, 'eth0 gro on');
    await ip(`link set ${net.near} mtu 9000`);
    await expectRefusal(net, NATIVE, 1, /refused native XDP on front: veth: Peer MTU is too large/);
  });
});
