import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ipNumber } from '../common/address.js';
import { type Config, parseConfig } from '../controlplane/controller/config.js';
import { contentsOf } from '../controlplane/controller/entries.js';
import type { Pipeline } from '../controlplane/p4runtime/client.js';
import { encodeEntity, type TableEntry } from '../controlplane/p4runtime/entities.js';
import { P4Info } from '../controlplane/p4runtime/p4info.js';
import { encodeFrame, type Host } from '../p4/frames.js';
import { BMV2_FILE, readProgram } from '../p4/program.js';
import { encodeMessage } from '../p4/wire.js';
import { Device } from '../softswitch/device.js';
import type { Transmit } from '../softswitch/pipeline.js';

/** A switch with no hosts, for the benchmarks and tests that hand it frames. */

export const Port = { Client: 1, Backend: 2, Bystander: 3, Cpu: 255 } as const;
export const CLIENT: Host = { ip: ipNumber('10.1.0.1'), port: 4000 };
export const BACKEND: Host = { ip: ipNumber('10.0.0.2'), port: 7300 };

export function labConfig(port: Record<keyof typeof Port, number>): Config {
  return parseConfig(
    {
      version: 1,
      switch: { address: 9559, cpuPort: port.Cpu },
      ports: [port.Client, port.Backend, port.Bystander],
      routes: [
        { prefix: '10.1.0.0/16', port: port.Client },
        { prefix: '10.1.2.0/24', port: port.Bystander },
        { mac: '02:00:00:00:00:33', port: port.Bystander },
      ],
      backends: [{ address: '10.0.0.2:7300', port: port.Backend }],
    },
    'the lab',
  );
}

export const LAB_CONFIG = labConfig(Port);

export function frameOf(
  from: Host,
  to: Host,
  message: Parameters<typeof encodeMessage>[0],
): Buffer {
  return encodeFrame({ from, to, payload: encodeMessage(message) });
}

export interface LabSwitch {
  onOutput: Transmit;
  send(port: number, frame: Buffer): void;
  configure(settings: TableEntry): Promise<void>;
  close(): Promise<void>;
}

export async function pipelineIn(folder?: string): Promise<Pipeline> {
  const program = await readProgram(folder);
  return {
    p4info: program.p4info,
    deviceConfig: await readFile(join(program.folder, BMV2_FILE)),
    cookie: 1n,
  };
}

export class EmbeddedLab implements LabSwitch {
  onOutput: Transmit = () => undefined;
  readonly device: Device;
  private readonly info: P4Info;

  constructor({ p4info, deviceConfig }: Pipeline) {
    this.device = new Device({ p4info, p4DeviceConfig: deviceConfig });
    this.info = new P4Info(p4info);
    for (const entity of contentsOf(LAB_CONFIG).flatMap(([, entities]) => entities)) {
      this.device.write('INSERT', encodeEntity(entity, this.info));
    }
  }

  send(port: number, frame: Buffer): void {
    this.device.pipeline.process(port, frame, this.onOutput);
  }

  configure(settings: TableEntry): Promise<void> {
    this.device.write('MODIFY', encodeEntity(settings, this.info));
    return Promise.resolve();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
