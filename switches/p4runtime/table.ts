import type { Match, TableEntry } from '../../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type { FieldInfo, RawTableEntry, TableInfo } from '../../controlplane/p4runtime/messages.js';
import type { P4Info } from '../../controlplane/p4runtime/p4info.js';
import { checkPresence, invalid } from './statuses.js';
import { type ProgramJson, type TableJson, unsupported } from '../translate/bmv2-json.js';
import { actionById, parametersOf } from '../translate/control-code.js';
import { type Field, type Layout, toWords } from '../translate/layout.js';

interface StoredEntry extends TableEntry<bigint> {
  /** The controller's own, which the switch only hands back. */
  notes?: Pick<RawTableEntry, 'metadata' | 'controllerMetadata'>;
}

interface ActionCall {
  actionId: number;
  data: Uint32Array;
  /** As it was written, for reading back. */
  entry: StoredEntry;
}

interface Key {
  value: Int32Array;
  mask: Int32Array;
  /** The same for equal matches. */
  text: string;
}

interface Row extends ActionCall, Key {
  rank: number;
}

function areSame(fields: readonly Field[], declared: readonly FieldInfo[]): boolean {
  return (
    fields.length === declared.length &&
    fields.every(
      ({ name, bits }, at) => name === declared[at].name && bits === declared[at].bitwidth,
    )
  );
}

function asTernary(
  match: Match<bigint> | undefined,
  kind: string,
  { name, bits }: Field,
): [bigint, bigint] {
  const ones = (1n << BigInt(bits)) - 1n;
  if (kind === 'exact' && typeof match === 'bigint') return [match, ones];
  if (kind !== 'exact' && match === undefined) return [0n, 0n];
  if (typeof match === 'object') {
    if (kind === 'ternary' && 'mask' in match && match.mask !== 0n)
      return [match.value, match.mask];
    if (
      kind === 'lpm' &&
      'prefixLength' in match &&
      match.prefixLength > 0 &&
      match.prefixLength <= bits
    ) {
      return [match.value, ones ^ (ones >> BigInt(match.prefixLength))];
    }
  }
  throw invalid(
    `${name} needs a valid ${kind} match${kind === 'exact' ? '' : ', or none to match anything'}`,
  );
}

/** Exact, prefix and ternary matches alike, as masked rows in order. Our tables are short. */
export class Table {
  fallback: ActionCall;
  private readonly firstFallback: ActionCall;
  /** The first that matches wins. */
  rows: readonly Row[] = [];
  private readonly keys: Field[];
  private readonly keyWords: Int32Array;

  constructor(
    readonly json: TableJson,
    private readonly program: ProgramJson,
    layout: Layout,
  ) {
    this.keys = json.key.map(({ name, match_type, target }) => {
      if (!['exact', 'lpm', 'ternary'].includes(match_type))
        throw unsupported('match kind', match_type);
      return { ...layout.field(target), name };
    });
    this.keyWords = Int32Array.from(this.keys.flatMap(({ words }) => words));
    const { action_id, action_data } = json.default_entry;
    const { name: action, runtime_data } = actionById(program, action_id);
    const params = Object.fromEntries(
      runtime_data.map(({ name }, at) => [name, BigInt(action_data[at])]),
    );
    this.fallback = this.callOf({ table: json.name, isDefault: true, action, params });
    this.firstFallback = this.fallback;
  }

  isDescribedBy(declared: TableInfo, info: P4Info): boolean {
    const { matchFields, actionRefs } = declared;
    return (
      areSame(this.keys, matchFields) &&
      this.json.key.every(
        (key, at) => key.match_type === matchFields[at].matchType.toLowerCase(),
      ) &&
      actionRefs.every(({ id }) => {
        const { preamble, params } = info.action(declared, id);
        const action = this.actionNamed(preamble.name);
        return action !== undefined && areSame(parametersOf(action), params);
      })
    );
  }

  /** Those with this match, whatever their priority, or all for an empty one. */
  entries(match: StoredEntry['match'] = {}): StoredEntry[] {
    const wanted = Object.keys(match).length > 0 ? this.keyOf(match).text : undefined;
    return this.rows.filter(({ text }) => !wanted || text === wanted).map(({ entry }) => entry);
  }

  lookup(words: Uint32Array): ActionCall {
    const keyWords = this.keyWords;
    for (const row of this.rows) {
      let at = 0;
      while (at < keyWords.length && (words[keyWords[at]] & row.mask[at]) === row.value[at]) at++;
      if (at === keyWords.length) return row;
    }
    return this.fallback;
  }

  update(type: string, entry: StoredEntry): void {
    if (entry.isDefault) return this.updateFallback(type, entry);
    const key = this.keyOf(entry.match);
    const rank = this.rankOf(key, entry.priority);
    const call = type === 'INSERT' || entry.action ? this.callOf(entry) : undefined;
    const others = this.rows.filter((row) => row.rank !== rank || row.text !== key.text);
    checkPresence(type, others.length < this.rows.length, `this entry of ${this.json.name}`);
    if (type === 'MODIFY' && !call) return;
    if (others.length >= this.json.max_size)
      throw new P4RuntimeError('RESOURCE_EXHAUSTED', `${this.json.name} is full`);
    if (call && type !== 'DELETE') others.push({ ...call, ...key, rank });
    this.rows = others.sort((left, right) => right.rank - left.rank);
  }

  private updateFallback(type: string, entry: StoredEntry): void {
    if (type !== 'MODIFY') throw invalid('a default action can only be modified');
    if (this.json.default_entry.action_const)
      throw new P4RuntimeError('PERMISSION_DENIED', 'the default action is constant');
    this.fallback = entry.action ? this.callOf(entry) : this.firstFallback;
  }

  private keyOf(match: StoredEntry['match'] = {}): Key {
    if (this.keys.length === 0) throw invalid('a table with no key has only a default action');
    const pairs = this.keys.map((key, at) =>
      asTernary(match[key.name], this.json.key[at].match_type, key),
    );
    if (pairs.some(([value, mask]) => (value & ~mask) !== 0n))
      throw invalid('a value has bits outside its mask');
    const [value, mask] = [0, 1].map((part) =>
      Int32Array.from(pairs.flatMap((pair, at) => toWords(pair[part], this.keys[at].bits))),
    );
    return { value, mask, text: String(pairs) };
  }

  /** The priority, or else the number of bits that must match. */
  private rankOf({ mask }: Key, priority = 0): number {
    const isTernary = this.json.key.some(({ match_type }) => match_type === 'ternary');
    if (isTernary ? priority <= 0 : priority !== 0)
      throw invalid('ternary entries need a priority above 0, and other entries take none');
    const bits = Array.from(mask, (word) => (word >>> 0).toString(2)).join('');
    return isTernary ? priority : bits.replaceAll('0', '').length;
  }

  private actionNamed(wanted?: string): ProgramJson['actions'][0] | undefined {
    return this.json.action_ids
      .map((id) => actionById(this.program, id))
      .find(({ name }) => name === wanted);
  }

  private callOf(entry: StoredEntry): ActionCall {
    const action = this.actionNamed(entry.action);
    if (!action) throw invalid(`the entry needs one of ${this.json.name}'s actions`);
    const data = parametersOf(action).flatMap(({ name, bits }) => {
      const value = entry.params?.[name];
      if (value === undefined) throw invalid(`${action.name} needs ${name}`);
      return toWords(value, bits);
    });
    return { actionId: action.id, data: Uint32Array.from(data), entry };
  }
}
