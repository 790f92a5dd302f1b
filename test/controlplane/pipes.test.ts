import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLIENT, frameOf } from '../rigs/conformance/network.js';
import { loadBlueprint } from '../../controlplane/controller/blueprint.js';
import { parseConfig } from '../../controlplane/controller/config.js';
import { Op, REPLY } from '../../p4/wire.js';
import { fileWith, ROOT } from '../support/files.js';
import { eventually } from '../support/tools.js';
import { deployTo } from './tofino-deploy.js';
import { buildOf, ROUND_DUE, tofinoServer } from './tofino-servers.js';

const RELEASE_2 = join(ROOT, 'test/fixtures/tofino-build-v1');

function configWith(ports, backendPorts, cpuPort = 320) {
  const backends = backendPorts.map((port, at) => ({ address: `10.0.0.2:${7300 + at}`, port }));
  return { version: 1, switch: { address: 1, server: 'bf_switchd', cpuPort }, ports, backends };
}

async function programmed(config, profile = 'kv-ghost', source = undefined) {
  const { server, written, address } = await tofinoServer('bf_switchd', 4);
  const { http } = await deployTo(address, profile, fileWith(JSON.stringify(config)), source);
  const entries = (wanted) => written.filter(({ action }) => action === wanted);
  const get = async (path) => (await fetch(`http://${http}${path}`)).text();
  return { server, entries, get };
}

function load(config, source) {
  return loadBlueprint(parseConfig({ ...config, program: buildOf('kv-ghost', source) }, 'it'));
}

it.each([
  ['kv-ghost', 320, [68, 196, 324, 452], [68, 196, 452]],
  ['kv2-ghost', 0, [6, 134, 262, 390], [134, 262, 390]],
])('steers %s’s requests and probes to each pipe', async (profile, cpu, requests, probes) => {
  const ports = [8, 136, 264, 392];
  const { entries } = await programmed(configWith(ports, ports, cpu), profile);
  const steered = entries('steer').map(({ params }) => Number(params.recirculation_port));
  expect(steered).toEqual([...requests, ...probes]);
  expect(entries('configure').map(({ match }) => match.arrival.value / 128n)).toEqual([
    0n,
    1n,
    2n,
    3n,
  ]);
});

it('tunes only the pipe that calls for a round, and reports it by its number', async () => {
  const { server, entries, get } = await programmed(configWith([8, 392], [8, 392]));
  const second = { ip: 0x0a000002, port: 7301 };
  server.packetIn(frameOf(second, CLIENT, { op: Op.Get | REPLY, id: 1 }));
  await eventually(async () => expect(await get('/metrics')).toMatch(/level_ticks\{pipe="3"\}/));
  expect(entries('configure').map(({ match }) => match.arrival.value / 128n)).toEqual([0n, 3n, 3n]);
  expect(JSON.parse(await get('/status'))).toMatchObject({
    slots: 2 * 2 ** 16,
    lastRound: { pipe: 3 },
  });
});

it('takes the model’s own ports, which are not in the CPU port’s pipe', async () => {
  const { entries } = await programmed(configWith([0, 1, 16], [16]));
  expect(entries('steer').map(({ params }) => params.recirculation_port)).toEqual([68n]);
});

it('still takes 255 backends in one pipe, and says how many fit in several', async () => {
  expect((await load(configWith([256, 260], Array(255).fill(260)))).pipes).toEqual([2]);
  expect((await load(configWith([8, 260], Array(170).fill(260)))).pipes).toEqual([2]);
  await expect(load(configWith([8, 260], Array(172).fill(260)))).rejects.toThrow(/remove 2$/);
});

it('steers only the listed clients, since any other would go round for ever', async () => {
  const { entries } = await programmed({
    ...configWith([8, 392], [392]),
    clients: ['10.1.0.0/16'],
  });
  const requests = [...entries('steer'), ...entries('assign_role')].filter(
    ({ match }) => match.destination,
  );
  const source = { value: 0x0a010000n, mask: 0xffff0000n };
  expect(requests.map(({ match }) => match.source)).toEqual([source, source]);
});

it('runs a build of 0.2 as 0.2 did, in one pipe', async () => {
  const { server, entries } = await programmed(
    configWith([256, 260], [260]),
    'kv-ghost',
    RELEASE_2,
  );
  server.packetIn(ROUND_DUE);
  await eventually(() => expect(entries('configure')).toHaveLength(2));
  expect(entries('configure')[1].isDefault).toBe(true);
  expect(entries('assign_role').map(({ priority }) => priority)).toEqual([3, 2, 1]);
  await expect(load(configWith([4, 260], [260]), RELEASE_2)).rejects.toThrow(/compile it again/);
});
