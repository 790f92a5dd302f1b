import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findTool } from '../../../common/tools.js';
import { LAB_CONFIG, Port } from './network.js';
import type { LabSwitch } from './play.js';
import { contentsOf } from '../../../controlplane/controller/entries.js';
import { Channel } from '../../../controlplane/p4runtime/channel.js';
import { P4RuntimeClient, type Pipeline } from '../../../controlplane/p4runtime/client.js';
import { codecsFor } from '../../../controlplane/p4runtime/service.js';

interface Injected {
  deviceId: string;
  port: number;
  packet: Buffer;
}

const injected = codecsFor<{ Injected: Injected }>(
  'syntax = "proto3"; message Injected { uint64 device_id = 2; uint32 port = 3; bytes packet = 4; }',
)('Injected');

/** BMv2's own service for taking and giving packets, which needs no root and no veth. */
const PACKET_STREAM = {
  path: '/p4.bm.DataplaneInterface/PacketStream',
  requestStream: true,
  responseStream: true,
  requestSerialize: injected.encode,
  requestDeserialize: injected.decode,
  responseSerialize: injected.encode,
  responseDeserialize: injected.decode,
};

interface BareBmv2 {
  p4runtime: string;
  dataplane: string;
  stop(): Promise<void>;
}

/** On Unix sockets. Under root it gets a namespace too, to contain a built-in Thrift port. */
export async function startBareBmv2(flags: readonly string[] = []): Promise<BareBmv2> {
  const folder = await mkdtemp(join(tmpdir(), 'p4squid-'));
  const [p4runtime, dataplane] = ['control', 'data'].map((name) => `unix:${join(folder, name)}`);
  const [command, ...args] = [
    ...(process.getuid?.() === 0 && findTool('unshare') ? ['unshare', '--net'] : []),
    ...['simple_switch_grpc', '--no-p4', '--device-id', '1', '--log-level', 'off', '--'],
    ...[
      '--grpc-server-addr',
      p4runtime,
      '--dp-grpc-server-addr',
      dataplane,
      '--cpu-port',
      String(Port.Cpu),
      ...flags,
    ],
  ];
  const child = spawn(command, args, { stdio: 'ignore' });
  const exited = once(child, 'exit');
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
    await rm(folder, { recursive: true });
  };
  return { p4runtime, dataplane, stop };
}

export async function startBmv2Lab(pipeline: Pipeline): Promise<LabSwitch> {
  const bmv2 = await startBareBmv2();
  const client = new P4RuntimeClient({ address: bmv2.p4runtime });
  const channel = new Channel(bmv2.dataplane);
  const close = async (): Promise<void> => {
    client.close();
    channel.close();
    await bmv2.stop();
  };
  try {
    await client.whenPrimary(AbortSignal.timeout(20_000));
    await client.pushPipeline(pipeline);
    for (const [collection, wanted] of contentsOf(LAB_CONFIG))
      await client.sync(collection, wanted);
  } catch (error) {
    await close();
    throw error;
  }
  const stream = channel.open(PACKET_STREAM).on('error', () => undefined);
  const lab: LabSwitch = {
    onOutput: () => undefined,
    send: (port, packet) => stream.write({ deviceId: '1', port, packet }),
    configure: (entity) => client.write([{ type: 'MODIFY', entity }]),
    close,
  };
  stream.on('data', ({ port, packet }: Injected) => lab.onOutput(port, packet));
  client.on('packet', ({ payload }) => lab.onOutput(Port.Cpu, payload));
  return lab;
}
