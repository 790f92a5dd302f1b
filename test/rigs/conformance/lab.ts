import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LAB_CONFIG } from './network.js';
import type { LabSwitch } from './play.js';
import { contentsOf } from '../../../controlplane/controller/entries.js';
import type { Pipeline } from '../../../controlplane/p4runtime/client.js';
import { encodeEntity, type TableEntry } from '../../../controlplane/p4runtime/entities.js';
import { P4Info } from '../../../controlplane/p4runtime/p4info.js';
import { BMV2_FILE, readProgram } from '../../../p4/program.js';
import { embeddedDevice } from '../../../switches/p4runtime/device.js';
import type { Transmit } from '../../../switches/embedded/pipeline.js';

/** A switch with no hosts, for the benchmarks and tests that hand it frames. */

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
  readonly device: ReturnType<typeof embeddedDevice>;
  private readonly info: P4Info;

  constructor({ p4info, deviceConfig }: Pipeline) {
    this.device = embeddedDevice({ p4info, p4DeviceConfig: deviceConfig });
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
