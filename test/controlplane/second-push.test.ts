import { on, once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { startBareBmv2 } from '../rigs/conformance/bmv2-lab.js';
import { pipelineIn } from '../rigs/conformance/lab.js';
import { LAB_CONFIG, Port } from '../rigs/conformance/network.js';
import { loadBlueprint, startController } from '../../controlplane/controller/start.js';
import { Channel } from '../../controlplane/p4runtime/channel.js';
import { P4RuntimeClient } from '../../controlplane/p4runtime/index.js';
import { P4RUNTIME, toUint128 } from '../../controlplane/p4runtime/service.js';
import { embeddedDevice } from '../../switches/p4runtime/device.js';
import { P4RuntimeServer } from '../../switches/p4runtime/server.js';
import { describeWith } from '../support/tools.js';

const pipeline = await pipelineIn();
const GROUP = Port.Client + 1;

/** A push hides the groups, whose replicas come back in a group of the same id until it is deleted. */
async function likeBmv2() {
  const hidden = new Map();
  function load(config) {
    for (const [id, { ports }] of server.device?.pipeline.multicastGroups ?? [])
      hidden.set(id, ports);
    const device = embeddedDevice(config);
    function write(type, entity) {
      device.write(type, entity);
      const id = entity.packetReplicationEngineEntry?.multicastGroupEntry?.multicastGroupId;
      if (type === 'DELETE') hidden.delete(id);
      else device.pipeline.multicastGroups.get(id)?.ports.push(...(hidden.get(id) ?? []));
    }
    return { config, pipeline: device.pipeline, read: (like) => device.read(like), write };
  }
  const toCpu = (port, frame) => port === Port.Cpu && server.packetIn(frame);
  const packetOut = (frame) => server.device.pipeline.process(Port.Cpu, frame, toCpu);
  const server = new P4RuntimeServer({ load, packetOut });
  onTestFinished(() => server.close());
  return `127.0.0.1:${(await server.listen({ host: '127.0.0.1', port: 0 })).port}`;
}

async function bmv2() {
  const running = await startBareBmv2();
  onTestFinished(() => running.stop());
  return running.p4runtime;
}

async function primary(address, electionId) {
  const client = new P4RuntimeClient({ address, electionId, deadlineMs: 60_000 });
  onTestFinished(() => client.close());
  client.useP4Info(pipeline.p4info);
  await client.whenPrimary();
  return client;
}

async function pushWithGroup(client) {
  await client.pushPipeline(pipeline);
  await client.sync('multicastGroups', [{ multicastGroup: GROUP, ports: [Port.Cpu] }]);
}

/** Floods one frame, and counts its copies until a later, routed frame comes back. */
async function copiesToCpu(client) {
  const entities = [
    { table: 'floods', match: { port: Port.Cpu }, action: 'flood', params: { group: GROUP } },
    {
      table: 'mac_routes',
      match: { destination: 0 },
      action: 'forward',
      params: { port: Port.Cpu },
    },
  ];
  await client.write(entities.map((entity) => ({ type: 'INSERT', entity })));
  const packets = on(client, 'packet');
  for (const fill of [0xff, 0]) client.sendPacket(Buffer.alloc(60, fill));
  let copies = 0;
  for await (const [{ payload }] of packets) {
    if (payload.every((byte) => byte === 0)) return copies;
    if (payload.every((byte) => byte === 0xff)) copies++;
  }
}

for (const [name, start, needs] of [
  ['a stand-in for BMv2', likeBmv2, []],
  ['BMv2', bmv2, ['simple_switch_grpc']],
]) {
  describeWith(...needs)(`with ${name}`, () => {
    it('has each replica once after a second push', async () => {
      const client = await primary(await start(), 1n);
      await pushWithGroup(client);
      await pushWithGroup(client);
      expect(await copiesToCpu(client)).toBe(1);
    });

    it('has the controller drop the replicas that another client’s push left', async () => {
      const address = await start();
      await pushWithGroup(await primary(address, 1n));
      const channel = new Channel(address);
      onTestFinished(() => channel.close());
      const config = { p4info: pipeline.p4info, p4DeviceConfig: pipeline.deviceConfig };
      const request = {
        deviceId: '1',
        electionId: toUint128(1n),
        action: 'VERIFY_AND_COMMIT',
        config,
      };
      await channel.call(P4RUNTIME.setPipeline, request, 60_000);
      const blueprint = await loadBlueprint({ ...LAB_CONFIG, electionId: 2n });
      const client = { ...blueprint.client, address };
      const { controller, close } = await startController({ ...blueprint, client }, 'silent');
      onTestFinished(close);
      await once(controller, 'primary');
      expect(await copiesToCpu(await primary(address, 3n))).toBe(0);
    });
  });
}
