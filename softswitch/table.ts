import type { Match, TableEntry } from '../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../controlplane/p4runtime/errors.js';
import { type ProgramJson, type TableJson, unsupported } from './translate/bmv2-json.js';
import { actionById, parametersOf } from './translate/control-code.js';
import { type Field, type Layout, toWords } from './translate/layout.js';

interface ActionCall {
  actionId: number;
  data: Uint32Array;
  /** As it was written, for reading back. */
  entry: TableEntry<bigint>;
}

interface Row extends ActionCall {
  value: Int32Array;
  mask: Int32Array;
  rank: number;
}

function invalid(message: string): P4RuntimeError {
  return new P4RuntimeError('INVALID_ARGUMENT', message);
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
    if (kind === 'ternary' && 'mask' in match) return [match.value, match.mask];
    if (
      kind === 'lpm' &&
      'prefixLength' in match &&
      match.prefixLength > 0 &&
      match.prefixLength <= bits
    ) {
      return [match.value, ones ^ (ones >> BigInt(match.prefixLength))];
    }
  }
  throw invalid(`${name} needs a valid ${kind} match`);
}

/** Exact, prefix and ternary matches alike, as masked rows in order. Our tables are short. */
export class Table {
  fallback: ActionCall;
  private rows: Row[] = [];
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
  }

  get entries(): TableEntry<bigint>[] {
    return this.rows.map(({ entry }) => entry);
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

  update(type: string, entry: TableEntry<bigint>): void {
    if (entry.isDefault) {
      if (type !== 'MODIFY') throw invalid('a default action can only be modified');
      if (this.json.default_entry.action_const)
        throw new P4RuntimeError('PERMISSION_DENIED', 'the default action is constant');
      this.fallback = this.callOf(entry);
      return;
    }
    const key = this.keyOf(entry);
    const others = this.rows.filter(
      (row) => String([row.rank, row.value, row.mask]) !== String([key.rank, key.value, key.mask]),
    );
    const exists = others.length < this.rows.length;
    if (type === 'INSERT' && exists) throw new P4RuntimeError('ALREADY_EXISTS', 'the entry exists');
    if (type !== 'INSERT' && !exists)
      throw new P4RuntimeError('NOT_FOUND', 'there is no such entry');
    if (others.length >= this.json.max_size)
      throw new P4RuntimeError('RESOURCE_EXHAUSTED', 'the table is full');
    if (type !== 'DELETE') others.push({ ...this.callOf(entry), ...key });
    this.rows = others.sort((left, right) => right.rank - left.rank);
  }

  private keyOf({
    match = {},
    priority = 0,
  }: TableEntry<bigint>): Pick<Row, 'value' | 'mask' | 'rank'> {
    if (this.keys.length === 0) throw invalid('a table with no key has only a default action');
    const isTernary = this.json.key.some(({ match_type }) => match_type === 'ternary');
    if (isTernary !== priority > 0)
      throw invalid('ternary entries, and only those, need a priority');
    const pairs = this.keys.map((key, at) =>
      asTernary(match[key.name], this.json.key[at].match_type, key),
    );
    if (pairs.some(([value, mask]) => (value & ~mask) !== 0n))
      throw invalid('a value has bits outside its mask');
    const [value, mask] = [0, 1].map((part) =>
      Int32Array.from(pairs.flatMap((pair, at) => toWords(pair[part], this.keys[at].bits))),
    );
    const maskBits = pairs
      .map(([, bits]) => bits.toString(2))
      .join('')
      .replaceAll('0', '').length;
    return { value, mask, rank: isTernary ? priority : maskBits };
  }

  private callOf(entry: TableEntry<bigint>): ActionCall {
    const action = this.json.action_ids
      .map((id) => actionById(this.program, id))
      .find(({ name }) => name === entry.action);
    if (!action) throw invalid(`the entry needs one of ${this.json.name}'s actions`);
    const data = parametersOf(action).flatMap(({ name, bits }) => {
      const value = entry.params?.[name];
      if (value === undefined) throw invalid(`${action.name} needs ${name}`);
      return toWords(value, bits);
    });
    return { actionId: action.id, data: Uint32Array.from(data), entry };
  }
}
