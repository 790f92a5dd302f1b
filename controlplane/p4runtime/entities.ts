import { checkType } from '../../common/arguments.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import type { FieldMatch, RawEntity, RawTableEntry, Replica, TableInfo } from './messages.js';
import { decodeValue, findField, type P4Info, type Value } from './p4info.js';

/** A bare value matches exactly, whatever the field's kind. A field left out matches anything. */
export type Match<V = Value> =
  V | { value: V; mask: V } | { value: V; prefixLength: number } | { low: V; high: V };

export interface TableEntry<V = Value> {
  table: string;
  match?: Record<string, Match<V>>;
  action?: string;
  params?: Record<string, V>;
  priority?: number;
  /** The entry is the table's default action, which can only be modified. */
  isDefault?: boolean;
}

export interface MulticastGroup {
  multicastGroup: number;
  ports: readonly number[];
}

export interface CloneSession {
  cloneSession: number;
  ports: readonly number[];
  /** Bytes to keep of each clone; 0 or absent keeps all. */
  truncateTo?: number;
}

export type Entity<V = Value> = TableEntry<V> | MulticastGroup | CloneSession;

const PORT = { id: 0, name: 'port', bitwidth: 32 };

/** Protobuf would wrap or round any other number in silence. */
function word(value: number, what: string, max = 2 ** 32 - 1): number {
  return checkInteger(value, what, { min: 0, max });
}

function encodeMatch(match: Match, field: TableInfo['matchFields'][0], info: P4Info): FieldMatch {
  const bytes = (value: Value): Buffer => info.encodeValue(value, field);
  const { id: fieldId, matchType, bitwidth } = field;
  const exactly = (value: Value): Partial<Record<string, Match>> => ({
    TERNARY: { value, mask: (1n << BigInt(bitwidth)) - 1n },
    LPM: { value, prefixLength: bitwidth },
    RANGE: { low: value, high: value },
  });
  const full = typeof match === 'object' ? match : (exactly(match)[matchType] ?? match);
  if (typeof full !== 'object') {
    return { fieldId, [matchType === 'OPTIONAL' ? 'optional' : 'exact']: { value: bytes(full) } };
  }
  if ('mask' in full && matchType === 'TERNARY') {
    return { fieldId, ternary: { value: bytes(full.value), mask: bytes(full.mask) } };
  }
  if ('prefixLength' in full && matchType === 'LPM') {
    return {
      fieldId,
      lpm: {
        value: bytes(full.value),
        prefixLen: word(full.prefixLength, 'a prefix’s length', bitwidth),
      },
    };
  }
  if ('low' in full && matchType === 'RANGE') {
    return { fieldId, range: { low: bytes(full.low), high: bytes(full.high) } };
  }
  throw new InputError(`${field.name} takes ${matchType} matches`);
}

function decodeMatch(match: FieldMatch, field: TableInfo['matchFields'][0]): Match<bigint> {
  const number = (bytes: Buffer): bigint => decodeValue(bytes, field);
  const { ternary, lpm, range } = match;
  if (ternary) return { value: number(ternary.value), mask: number(ternary.mask) };
  if (lpm) return { value: number(lpm.value), prefixLength: lpm.prefixLen };
  if (range) return { low: number(range.low), high: number(range.high) };
  const exact = match.exact ?? match.optional;
  if (exact) return number(exact.value);
  throw new InputError(`${field.name} has a kind of match that is not supported`);
}

/** The specification has a match-anything field left out, not spelt out. */
function matchesAnything(match: Match): boolean {
  if (typeof match !== 'object') return false;
  return 'mask' in match
    ? BigInt(match.mask) === 0n
    : 'prefixLength' in match && match.prefixLength === 0;
}

export function encodeTableEntry(entry: TableEntry, info: P4Info): RawTableEntry {
  const table = info.table(entry.table);
  const match = Object.entries(entry.match ?? {})
    .filter(([, wanted]) => !matchesAnything(wanted))
    .map(([name, wanted]) =>
      encodeMatch(wanted, findField(table.matchFields, name, entry.table), info),
    )
    .sort((left, right) => left.fieldId - right.fieldId);
  const raw = {
    tableId: table.preamble.id,
    match,
    priority: word(entry.priority ?? 0, 'the priority', 2 ** 31 - 1),
    isDefaultAction: entry.isDefault ?? false,
  };
  if (entry.action === undefined) return raw;
  const { preamble, params: fields } = info.action(table, entry.action);
  const given = entry.params ?? {};
  for (const name of Object.keys(given)) findField(fields, name, preamble.name);
  const params = fields.map((field) => {
    if (!Object.hasOwn(given, field.name))
      throw new InputError(`${preamble.name} needs ${field.name}`);
    return { paramId: field.id, value: info.encodeValue(given[field.name], field) };
  });
  return { ...raw, action: { action: { actionId: preamble.id, params } } };
}

export function decodeTableEntry(raw: RawTableEntry, info: P4Info): TableEntry<bigint> {
  const table = info.table(raw.tableId);
  const match = raw.match.map((given): [string, Match<bigint>] => {
    const field = findField(table.matchFields, given.fieldId, table.preamble.name);
    return [field.name, decodeMatch(given, field)];
  });
  const entry = {
    table: table.preamble.name,
    match: Object.fromEntries(match),
    priority: raw.priority,
    isDefault: raw.isDefaultAction,
  };
  const call = raw.action?.action;
  if (!call) return entry;
  const { preamble, params: fields } = info.action(table, call.actionId);
  const params = call.params.map(({ paramId, value }): [string, bigint] => {
    const field = findField(fields, paramId, preamble.name);
    return [field.name, decodeValue(value, field)];
  });
  return { ...entry, action: preamble.name, params: Object.fromEntries(params) };
}

export function encodeEntity(entity: Entity, info: P4Info): RawEntity {
  checkType(entity, 'object', 'an entity');
  if ('table' in entity) return { tableEntry: encodeTableEntry(entity, info) };
  checkType(entity.ports, 'array', 'the ports');
  // Stratum reads only the older `egress_port` field.
  const replicas = entity.ports.map((port) => ({ egressPort: word(port, 'a port'), instance: 0 }));
  return {
    packetReplicationEngineEntry:
      'multicastGroup' in entity
        ? {
            multicastGroupEntry: {
              multicastGroupId: word(entity.multicastGroup, 'a group'),
              replicas,
            },
          }
        : {
            cloneSessionEntry: {
              sessionId: word(entity.cloneSession, 'a clone session'),
              replicas,
              packetLengthBytes: word(entity.truncateTo ?? 0, 'truncateTo', 2 ** 31 - 1),
            },
          },
  };
}

export function portOf({ port, egressPort = 0 }: Replica): number {
  return port ? Number(decodeValue(port, PORT)) : egressPort;
}

function portsOf(replicas: readonly Replica[]): number[] {
  return replicas.map(portOf).sort((left, right) => left - right);
}

export function decodeEntity(raw: RawEntity, info: P4Info): Entity<bigint> {
  if (raw.tableEntry) return decodeTableEntry(raw.tableEntry, info);
  const { multicastGroupEntry: group, cloneSessionEntry: session } =
    raw.packetReplicationEngineEntry ?? {};
  if (group) return { multicastGroup: group.multicastGroupId, ports: portsOf(group.replicas) };
  if (!session)
    throw new InputError('only table entries, multicast groups and clone sessions are supported');
  return {
    cloneSession: session.sessionId,
    ports: portsOf(session.replicas),
    truncateTo: session.packetLengthBytes,
  };
}

/** The entity without its contents: what a DELETE names, and what makes two entities the same one. */
export function identityOf(entity: Entity): Entity {
  if ('table' in entity) return { ...entity, action: undefined };
  return 'multicastGroup' in entity
    ? { ...entity, ports: [] }
    : { ...entity, ports: [], truncateTo: 0 };
}

/** Equal for entities that mean the same, however they were spelt. */
export function fingerprint(entity: Entity, info: P4Info): string {
  const sorted =
    'ports' in entity ? { ...entity, ports: entity.ports.toSorted((a, b) => a - b) } : entity;
  return JSON.stringify(encodeEntity(sorted, info));
}
