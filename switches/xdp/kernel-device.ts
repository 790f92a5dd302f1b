import { portOf } from '../../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type { PipelineConfig, RawEntity } from '../../controlplane/p4runtime/messages.js';
import { P4Info } from '../../controlplane/p4runtime/p4info.js';
import { codec } from '../../controlplane/p4runtime/service.js';
import { Device, programIn } from '../p4runtime/device.js';
import { CPU_PORT } from '../ports.js';
import { invalid } from '../p4runtime/statuses.js';
import { KernelPipeline } from './kernel-pipeline.js';
import type { KernelProgram } from './kernel-program.js';

interface Wiring {
  /** Ports are numbered from 1. */
  ports: number;
  forwardingProblem?: string;
}

/** The XDP program, as P4Runtime sees it. */
export class KernelDevice extends Device<KernelPipeline> {
  constructor(
    config: PipelineConfig,
    kernel: KernelProgram,
    private readonly wiring: Wiring,
  ) {
    super(config, new KernelPipeline(programIn(config.p4DeviceConfig), kernel));
  }

  override write(type: string, entity: RawEntity): void {
    const { multicastGroupEntry: group, cloneSessionEntry: session } =
      (type !== 'DELETE' && entity.packetReplicationEngineEntry) || {};
    if (group) this.checkFlood(group.replicas.map(portOf));
    if (session?.replicas.some((replica) => portOf(replica) !== CPU_PORT))
      throw invalid(`on XDP a clone can go only to the CPU port, which is ${CPU_PORT}`);
    super.write(type, entity);
  }

  /** All that a controller has written, for `restore`. */
  save(): Buffer {
    const defaults = new P4Info(this.config.p4info ?? Buffer.alloc(0)).tables
      .filter(({ preamble }) => {
        const table = this.pipeline.tables.get(preamble.name);
        return !table?.json.default_entry.action_const;
      })
      .map(({ preamble }) => ({ tableId: preamble.id, match: [], isDefaultAction: true }));
    const entities = [
      ...[{ tableId: 0, match: [] }, ...defaults].map((tableEntry) => ({ tableEntry })),
      ...[
        { multicastGroupEntry: { multicastGroupId: 0, replicas: [] } },
        { cloneSessionEntry: { sessionId: 0, replicas: [] } },
      ].map((entry) => ({ packetReplicationEngineEntry: entry })),
    ].flatMap((like) => this.read(like));
    return codec('ReadResponse').encode({ entities });
  }

  restore(saved: Buffer): void {
    for (const entity of codec('ReadResponse').decode(saved).entities)
      super.write(entity.tableEntry?.isDefaultAction ? 'MODIFY' : 'INSERT', entity);
  }

  /** Groups come before routes, so this is where the program first takes over from Linux. */
  private checkFlood(ports: readonly number[]): void {
    const { ports: count, forwardingProblem } = this.wiring;
    if (forwardingProblem) throw new P4RuntimeError('INVALID_ARGUMENT', forwardingProblem);
    if (new Set(ports).size === count - 1 && ports.every((port) => port >= 1 && port <= count))
      return;
    throw invalid(
      `XDP can only flood, so a group must have all but one of ports 1 to ${count}; list those as the controller’s ports`,
    );
  }
}
