import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { decodeEntity, encodeEntity, type Entity } from '../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../controlplane/p4runtime/errors.js';
import type { PipelineConfig, RawEntity } from '../controlplane/p4runtime/messages.js';
import { P4Info } from '../controlplane/p4runtime/p4info.js';
import { Pipeline } from './pipeline.js';
import type { Table } from './table.js';
import { unsupported } from './translate/bmv2-json.js';

function updateMap<T>(map: Map<number, T>, type: string, id: number, value: T): void {
  if (id === 0) throw new P4RuntimeError('INVALID_ARGUMENT', '0 is not a valid id');
  if (type === 'INSERT' && map.has(id)) throw new P4RuntimeError('ALREADY_EXISTS', `${id} exists`);
  if (type !== 'INSERT' && !map.has(id))
    throw new P4RuntimeError('NOT_FOUND', `${id} does not exist`);
  if (type === 'DELETE') map.delete(id);
  else map.set(id, value);
}

function select<T>(map: Map<number, T>, wanted: number): T[] {
  return [...map].filter(([id]) => wanted === 0 || id === wanted).map(([, value]) => value);
}

function parseJson(bytes: Buffer | undefined): unknown {
  try {
    return JSON.parse(String(bytes));
  } catch {
    throw new InputError('the device config is not JSON; the embedded switch runs BMv2 builds');
  }
}

/** A loaded pipeline, as P4Runtime sees it. */
export class Device {
  readonly pipeline: Pipeline;
  private readonly info: P4Info;

  constructor(readonly config: PipelineConfig) {
    this.pipeline = new Pipeline(parseJson(config.p4DeviceConfig));
    this.info = new P4Info(config.p4info ?? Buffer.alloc(0));
    for (const header of ['packet_in', 'packet_out'] as const) {
      if (this.info.packetFields(header).length > 0) throw unsupported('controller header', header);
    }
  }

  write(type: string, raw: RawEntity): void {
    if (type === 'UNSPECIFIED') throw new InputError('the update has no type');
    const entity = decodeEntity(raw, this.info);
    if ('table' in entity) this.table(entity.table).update(type, entity);
    else if ('multicastGroup' in entity)
      updateMap(this.pipeline.multicastGroups, type, entity.multicastGroup, entity);
    else updateMap(this.pipeline.cloneSessions, type, entity.cloneSession, entity);
  }

  read(pattern: RawEntity): RawEntity[] {
    if (pattern.counterEntry) return this.readCounter(pattern.counterEntry);
    const all = pattern.tableEntry?.tableId === 0;
    const patterns = all
      ? this.info.tables.map(({ preamble }) => ({ table: preamble.name }))
      : [decodeEntity(pattern, this.info)];
    return patterns
      .flatMap((like) => this.find(like))
      .map((entity) => encodeEntity(entity, this.info));
  }

  private find(like: Entity<bigint>): Entity[] {
    if ('multicastGroup' in like) return select(this.pipeline.multicastGroups, like.multicastGroup);
    if ('cloneSession' in like) return select(this.pipeline.cloneSessions, like.cloneSession);
    if (Object.keys(like.match ?? {}).length > 0)
      throw new P4RuntimeError('UNIMPLEMENTED', 'tables can only be read whole');
    const table = this.table(like.table);
    return like.isDefault ? [table.fallback.entry] : table.entries;
  }

  private table(name: string): Table {
    const table = this.pipeline.tables.get(name);
    if (!table) throw new InputError(`the P4Info has a table, ${name}, that the program lacks`);
    return table;
  }

  private readCounter({ counterId, index }: NonNullable<RawEntity['counterEntry']>): RawEntity[] {
    const counter = this.pipeline.counters.get(this.info.counter(counterId).preamble.name);
    const cells = range(counter?.packets.length ?? 0).filter(
      (cell) => !index || cell === Number(index.index),
    );
    if (!counter || cells.length === 0)
      throw new P4RuntimeError('OUT_OF_RANGE', 'there is no such cell');
    return cells.map((cell) => {
      const data = {
        packetCount: String(counter.packets[cell]),
        byteCount: String(counter.bytes[cell]),
      };
      return { counterEntry: { counterId, index: { index: String(cell) }, data } };
    });
  }
}
