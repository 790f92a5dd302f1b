import { InputError } from '../../common/errors.js';
import type { PipelineConfig, RawEntity } from '../../controlplane/p4runtime/messages.js';
import { P4Info } from '../../controlplane/p4runtime/p4info.js';
import { codec } from '../../controlplane/p4runtime/service.js';
import { CounterEntries } from './counter-entries.js';
import { Pipeline } from '../embedded/pipeline.js';
import type { ProgramState } from './program-state.js';
import { readReplication, writeReplication } from './replication.js';
import { invalid, unimplemented } from './statuses.js';
import { TableEntries } from './table-entries.js';
import { unsupported } from '../translate/bmv2-json.js';

const NO_SUCH_EXTERN = 'the P4 program has no action profile, meter, digest or direct counter';

/** BMv2's JSON, bare or in the wrapper that older clients send. */
export function programIn(bytes: Buffer = Buffer.alloc(0)): unknown {
  try {
    const text = String(bytes);
    const isBare = /^\s*\{/.test(text);
    return JSON.parse(isBare ? text : String(codec('P4DeviceConfig').decode(bytes).deviceData));
  } catch {
    throw new InputError('the device config is not JSON; this switch runs BMv2 builds');
  }
}

/** The id in an entity of a kind that no loadable program has. Any other kind is refused. */
function absentExternId(entity: RawEntity): number {
  if (entity.registerEntry) throw unimplemented('access to registers');
  if (entity.valueSetEntry ?? entity.externEntry)
    throw unimplemented('value sets or extern entries');
  const direct = entity.directCounterEntry ?? entity.directMeterEntry;
  if (direct) return direct.tableEntry?.tableId ?? 0;
  const { actionProfileMember, actionProfileGroup, meterEntry, digestEntry } = entity;
  const indirect = actionProfileMember ?? actionProfileGroup ?? meterEntry ?? digestEntry;
  if (indirect) return indirect.externId;
  throw invalid('the entity is empty');
}

/** A loaded pipeline, as P4Runtime sees it. */
export class Device<P extends ProgramState> {
  private readonly tables: TableEntries;
  private readonly counters: CounterEntries;

  constructor(
    readonly config: PipelineConfig,
    readonly pipeline: P,
  ) {
    const info = new P4Info(config.p4info ?? Buffer.alloc(0));
    for (const header of ['packet_in', 'packet_out'] as const) {
      if (info.packetFields(header).length > 0) throw unsupported('controller header', header);
    }
    this.tables = new TableEntries(info, this.pipeline.tables);
    this.counters = new CounterEntries(info, this.pipeline.counters);
  }

  write(type: string, entity: RawEntity): void {
    const { tableEntry, counterEntry, packetReplicationEngineEntry: replication } = entity;
    if (tableEntry) return this.tables.write(type, tableEntry);
    if (counterEntry) return this.counters.write(type, counterEntry);
    if (replication) return writeReplication(this.pipeline, type, replication);
    throw invalid(`${NO_SUCH_EXTERN} for the id ${absentExternId(entity)}`);
  }

  read(like: RawEntity): RawEntity[] {
    if (like.tableEntry)
      return this.tables.read(like.tableEntry).map((tableEntry) => ({ tableEntry }));
    if (like.counterEntry)
      return this.counters.read(like.counterEntry).map((counterEntry) => ({ counterEntry }));
    if (like.packetReplicationEngineEntry) {
      const found = readReplication(this.pipeline, like.packetReplicationEngineEntry);
      return found.map((entry) => ({ packetReplicationEngineEntry: entry }));
    }
    const id = absentExternId(like);
    if (id === 0) return [];
    throw invalid(`${NO_SUCH_EXTERN} for the id ${id}`);
  }
}

export function embeddedDevice(config: PipelineConfig): Device<Pipeline> {
  return new Device(config, new Pipeline(programIn(config.p4DeviceConfig)));
}
