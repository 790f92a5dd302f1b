import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { labAround } from '../rigs/conformance/xdp-lab.js';
import { LAB_CONFIG } from '../rigs/conformance/network.js';
import { expectedOutputs } from '../rigs/conformance/outputs.js';
import { play } from '../rigs/conformance/play.js';
import { writeScript } from '../rigs/conformance/script.js';
import { addHome } from '../../deploy/cabled.js';
import { Fleet } from '../../deploy/fleet.js';
import { addCable, freeSubnet, uniqueTag } from '../../deploy/namespaces.js';
// Its threads run the compiled file.
import { RACE_SLOTS, raceOn } from '../../dist/test/rigs/soak/race.js';
import { BUNDLED_BUILD, BUNDLED_WIDE_BUILD, readProgram } from '../../p4/program.js';
import { expectSame } from '../p4/agreement.js';
import { BIN } from '../support/cli.js';
import { freePort, IS_LONG } from '../support/tools.js';
import { bridge, startCache } from '../xdp/layouts.js';
import { bootGuest, CPUS } from './guest.js';

const BUILDS = { default: BUNDLED_BUILD, wide: BUNDLED_WIDE_BUILD };
const PACKETS = IS_LONG ? 6000 : 1500;
const RACE_READS = 100_000;

function newFleet(whenDone) {
  const fleet = new Fleet(undefined, () => undefined);
  whenDone(() => fleet.dismantle());
  return fleet;
}

describe.each((process.env.P4SQUID_KERNELS ?? '6.1').split(' '))('Linux %s', (version) => {
  const machine = newFleet(afterAll);
  let guest;
  beforeAll(async () => {
    guest = await bootGuest(machine, version, LAB_CONFIG.ports);
    expect(await guest.run('uname -r')).toContain(`${version}.`);
  });

  /** Resolves to its P4Runtime address. */
  async function startSwitch(folder, ports) {
    const p4runtime = `${guest.host}:9559`;
    const flags = `--interfaces ${ports.map((port) => `eth${port}`)} --p4runtime ${p4runtime}`;
    await guest.run(
      `'${process.execPath}' '${BIN}' switch ${flags} --program '${folder}' --json 2>&1 & loader=$!`,
    );
    expect((await guest.hear(/^(.+)\n/))[1]).toBe(JSON.stringify({ p4runtime }));
    onTestFinished(() => guest.run('kill $loader; wait $loader'));
    expect(await guest.run('ip link show eth1'), 'native mode').toContain(' xdp ');
    return p4runtime;
  }

  for (const [name, folder] of Object.entries(BUILDS)) {
    it(`loads the ${name} build, which gives the reference’s frames on virtio-net`, async () => {
      const p4runtime = await startSwitch(folder, LAB_CONFIG.ports);
      const lab = await labAround(newFleet(onTestFinished), {
        ...guest,
        p4runtime,
        program: folder,
      });
      const { options } = await readProgram(folder);
      const { steps } = writeScript(options, {
        packets: PACKETS,
        buckets: 61,
        flushEvery: PACKETS / 5,
      });
      expectSame(await play(steps, lab, 0), expectedOutputs(steps));
    });
  }

  it('keeps the promise in a race of two CPUs', async () => {
    const p4runtime = await startSwitch(BUNDLED_BUILD, [1, 2]);
    const [fleet, subnet, { namespace }] = [newFleet(onTestFinished), freeSubnet(), guest];
    const server = await addHome(fleet, 'server');
    await addCable(
      { namespace, device: 'front' },
      { device: `sq${uniqueTag()}`, address: `${subnet}.1/25` },
    );
    await addCable(
      { namespace, device: 'back' },
      { namespace: server, device: 'eth0', address: `${subnet}.2/25` },
    );
    await bridge(namespace, ['host1', 'front']);
    await bridge(namespace, ['host2', 'back']);
    const [backend, http] = [`${subnet}.2`, `127.0.0.1:${await freePort()}`];
    const config = { ports: [1, 2], size: RACE_SLOTS, http };
    await startCache({ fleet, server, backend, subnet, p4runtime, config });

    const hitsByQueue = async () =>
      [...(await guest.run('ethtool -S eth1')).matchAll(/rx_?(?:queue_)?\d+_xdp_tx: (\d+)/g)].map(
        ([, count]) => Number(count),
      );
    const before = await hitsByQueue();
    expect(await raceOn({ cache: `${backend}:7300`, http }, RACE_READS, 128)).toBe(true);
    const wasBusy = (await hitsByQueue()).map(
      (hits, queue) => hits - before[queue] > RACE_READS / 100,
    );
    expect(wasBusy).toEqual(Array(CPUS).fill(true));
  });
});
