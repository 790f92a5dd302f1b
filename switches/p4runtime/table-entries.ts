import { decodeTableEntry, encodeTableEntry } from '../../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type { FieldInfo, RawTableEntry, TableInfo } from '../../controlplane/p4runtime/messages.js';
import { findField, type P4Info } from '../../controlplane/p4runtime/p4info.js';
import { invalid } from './statuses.js';
import type { Table } from './table.js';

const NO_IDLE_TIMEOUT = 'the table has no idle timeout';

function checkByteStrings({ name }: FieldInfo, parts: object): void {
  if (Object.values(parts).some((part) => part instanceof Uint8Array && part.length === 0))
    throw invalid(`${name} has an empty byte string; 0 is one zero byte`);
}

function checkDistinct<T>(items: readonly T[], id: keyof T, what: string): void {
  if (new Set(items.map((item) => item[id])).size < items.length)
    throw invalid(`${what} is given twice`);
}

function checkKey(entry: RawTableEntry, table: TableInfo): void {
  if (entry.isDefaultAction && (entry.match.length > 0 || entry.priority))
    throw invalid('a default action has no match and no priority');
  checkDistinct(entry.match, 'fieldId', 'a match field');
  for (const match of entry.match) {
    const field = findField(table.matchFields, match.fieldId, table.preamble.name);
    const kind = field.matchType.toLowerCase() as 'exact' | 'lpm' | 'ternary';
    const given = match[kind];
    if (!given) throw invalid(`${field.name} takes ${kind} matches`);
    checkByteStrings(field, given);
    if (match.ternary && match.ternary.value.length > match.ternary.mask.length)
      throw invalid(`the value of ${field.name} is longer than its mask`);
  }
}

function checkAction(entry: RawTableEntry, table: TableInfo, info: P4Info): void {
  if (!entry.action) return;
  const call = entry.action.action;
  if (!call) throw invalid(`${table.preamble.name} has no action profile; name an action`);
  const { preamble, params } = info.action(table, call.actionId);
  const scope = table.actionRefs.find(({ id }) => id === call.actionId)?.scope;
  if (scope === (entry.isDefaultAction ? 'TABLE_ONLY' : 'DEFAULT_ONLY'))
    throw new P4RuntimeError('PERMISSION_DENIED', `the scope of ${preamble.name} is ${scope}`);
  checkDistinct(call.params, 'paramId', 'a parameter');
  for (const param of call.params)
    checkByteStrings(findField(params, param.paramId, preamble.name), param);
}

/** The embedded switch loads no program that has any of these. */
function checkNoExtras(entry: RawTableEntry, { preamble }: TableInfo): void {
  if (entry.counterData ?? entry.meterConfig ?? entry.meterCounterData)
    throw invalid(`${preamble.name} has no direct counter or meter`);
  if (entry.timeSinceLastHit ?? Number(entry.idleTimeoutNs ?? 0)) throw invalid(NO_IDLE_TIMEOUT);
}

/** What a read may select by, besides the match. Each is falsy when unset. */
function traitsOf(entry: RawTableEntry): unknown[] {
  const { priority, action, controllerMetadata = '0', metadata } = entry;
  return [
    priority,
    action?.action?.actionId,
    BigInt(controllerMetadata),
    metadata?.toString('hex'),
  ];
}

/** Reads and writes a pipeline's tables by their ids, and holds each request to the specification. */
export class TableEntries {
  private readonly tables = new Map<number, Table>();

  constructor(
    private readonly info: P4Info,
    byName: ReadonlyMap<string, Table>,
  ) {
    for (const declared of info.tables) {
      const { id, name } = declared.preamble;
      const table = byName.get(name);
      if (!table?.isDescribedBy(declared, info))
        throw invalid(`the P4Info and the program disagree on the table ${name}`);
      this.tables.set(id, table);
    }
  }

  write(type: string, given: RawTableEntry): void {
    const { declared, table } = this.find(given.tableId);
    if (given.isConst) throw invalid('is_const is only for the switch to set');
    if (declared.isConstTable && !given.isDefaultAction)
      throw new P4RuntimeError('PERMISSION_DENIED', `${declared.preamble.name} is constant`);
    const { tableId, match, priority, isDefaultAction, metadata, controllerMetadata } = given;
    const entry = type === 'DELETE' ? { tableId, match, priority, isDefaultAction } : given;
    checkKey(entry, declared);
    checkAction(entry, declared, this.info);
    checkNoExtras(entry, declared);
    const notes = { metadata, controllerMetadata };
    table.update(type, { ...decodeTableEntry(entry, this.info), notes });
  }

  read(like: RawTableEntry): RawTableEntry[] {
    if (like.tableId !== 0) return this.readOne(like);
    if (like.match.length > 0 || traitsOf(like).some(Boolean))
      throw invalid('a read of every table takes no filter');
    return [...this.tables.keys()].flatMap((tableId) => this.readOne({ ...like, tableId }));
  }

  private readOne(like: RawTableEntry): RawTableEntry[] {
    const { declared, table } = this.find(like.tableId);
    checkKey(like, declared);
    if (like.timeSinceLastHit) throw invalid(NO_IDLE_TIMEOUT);
    const { match } = decodeTableEntry({ ...like, action: null }, this.info);
    const wanted = traitsOf(like);
    return (like.isDefaultAction ? [table.fallback.entry] : table.entries(match))
      .map((entry) => ({ ...encodeTableEntry(entry, this.info), ...entry.notes }))
      .filter((entry) => traitsOf(entry).every((trait, at) => !wanted[at] || trait === wanted[at]));
  }

  private find(id: number): { declared: TableInfo; table: Table } {
    const table = this.tables.get(id);
    if (!table) throw invalid(`the P4 program has no table ${id}`);
    return { declared: this.info.table(id), table };
  }
}
