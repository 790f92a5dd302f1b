import { range } from '../../common/arrays.js';
import {
  hexValue,
  type Operand,
  placeOf,
  type Primitive,
  type ProgramJson,
  type TableJson,
  unsupported,
} from './bmv2-json.js';
import { type Code, src } from './code.js';
import { assignment, expression, type Scope, wordsOf } from './expressions.js';
import { type Field, wordCount } from './layout.js';

export const DROP_PORT = 511;

type Ingress = ProgramJson['pipelines'][0];
type ActionJson = ProgramJson['actions'][0];

/** Where each of an action's parameters lies in an entry's data. */
export function parametersOf({ runtime_data }: ActionJson): Field[] {
  let used = 0;
  return runtime_data.map(({ name, bitwidth: bits }) => ({
    name,
    bits,
    words: range(wordCount(bits)).map(() => used++),
  }));
}

export function actionById({ actions }: ProgramJson, id: number): ActionJson {
  const action = actions.find((candidate) => candidate.id === id);
  if (!action) throw unsupported('action id', String(id));
  return action;
}

export function ingressOf({ pipelines }: ProgramJson): Ingress {
  return pipelines[placeOf(pipelines, 'ingress', 'pipeline')];
}

/** The compiler wraps each run of plain statements in a table that has nothing to look up. */
export function isStatement({ key, default_entry, next_tables }: TableJson): boolean {
  const { action_const, action_data } = default_entry;
  return (
    key.length === 0 && action_const && action_data.length === 0 && !('__HIT__' in next_tables)
  );
}

/** Tables and conditionals become blocks that jump to the next one. */
export class ControlCode {
  private readonly nodes: (TableJson | Ingress['conditionals'][0])[];

  constructor(
    private readonly program: ProgramJson,
    private readonly scope: Scope,
  ) {
    const { tables, conditionals } = ingressOf(program);
    this.nodes = [...tables, ...conditionals];
  }

  /** Defines `control`. */
  routine(): Code {
    const { language } = this.scope;
    const blocks = this.nodes.map((node, place) =>
      language.block(
        src`node${place}`,
        'expression' in node
          ? src`if (${expression(node.expression, this.scope)}) ${this.go(node.true_next)} else ${this.go(node.false_next)}`
          : this.table(node, place),
      ),
    );
    return language.routine(src`control`, this.go(ingressOf(this.program).init_table), blocks);
  }

  private go(name: string | null): Code {
    return name === null
      ? src`return 0;`
      : this.scope.language.jump(src`node${placeOf(this.nodes, name, 'table or conditional')}`);
  }

  private table(table: TableJson, place: number): Code {
    if (table.type !== 'simple') throw unsupported('table type', table.type);
    if (table.entries?.length) throw unsupported('constant entries of', table.name);
    if (table.with_counters) throw unsupported('direct counter of', table.name);
    const successors = new Map(Object.entries(table.next_tables));
    const goAfter = (outcome: string): Code => {
      const next = successors.get(outcome);
      return this.go(next === undefined ? table.base_default_next : next);
    };
    const run = (id: number): Code => {
      const action = actionById(this.program, id);
      const scope = { ...this.scope, parameters: parametersOf(action) };
      const next = successors.has('__HIT__')
        ? src`if (isHit) ${goAfter('__HIT__')} else ${goAfter('__MISS__')}`
        : goAfter(action.name);
      return src`${action.primitives.map((primitive) => this.primitive(primitive, scope))} ${next}`;
    };
    if (isStatement(table)) return run(table.default_entry.action_id);
    return src`
      ${this.scope.language.lookup(place, table)}
      switch (action) { ${table.action_ids.map((id) => src`case ${id}: { ${run(id)} }`)} }
      return 0;`;
  }

  private registerCell(
    { value }: Operand,
    index: Operand,
    scope: Scope,
  ): { place: number; find: Code; bits: number } {
    const place = placeOf(this.program.register_arrays, value, 'register');
    const { bitwidth: bits } = this.program.register_arrays[place];
    return { place, find: scope.language.findCell(place, expression(index, scope)), bits };
  }

  private primitive({ op, parameters }: Primitive, scope: Scope): Code {
    const { program } = this;
    const { layout, language } = scope;
    const word = (index: number): Code => language.word(index);
    const [first, second, third, fourth] = parameters;
    const value = (operand: Operand): Code => expression(operand, scope);
    switch (op) {
      case 'assign': {
        const target = layout.field(first.value);
        return assignment(target, wordsOf(second, target.bits, scope), scope);
      }
      case 'register_read': {
        const target = layout.field(first.value);
        const { place, find, bits } = this.registerCell(second, third, scope);
        const words = range(wordCount(bits)).map((at) => language.cellWord(place, at));
        if (bits !== target.bits) throw unsupported('read of another width into', target.name);
        return src`{ ${find} ${assignment(target, words, scope)} }`;
      }
      case 'register_write': {
        const { place, find, bits } = this.registerCell(first, second, scope);
        return src`{ ${find} ${language.writeCell(place, wordsOf(third, bits, scope))} }`;
      }
      case 'modify_field_with_hash_based_offset': {
        const target = layout.field(first.value);
        if (target.bits > 32) throw unsupported('hash into the wide field', target.name);
        const place = placeOf(program.calculations, third.value, 'calculation');
        const hash = language.unsigned(language.call(src`calculation${place}`));
        // A remainder is slow, and a hash has only 32 bits.
        const isWhole = fourth.type === 'hexstr' && hexValue(fourth.value) >= 2n ** 32n;
        const offset = isWhole ? hash : language.remainder(hash, value(fourth));
        const result = src`(${value(second)} + ${offset}) & ${2 ** target.bits - 1}`;
        return assignment(target, [result], scope);
      }
      case 'count':
        return language.count(
          placeOf(program.counter_arrays, first.value, 'counter'),
          value(second),
        );
      case 'add_header': {
        const { valid, fields } = layout.header(first.value);
        const clear = fields.flatMap(({ words }) => words.map((index) => src`${word(index)} = 0;`));
        return src`if (!${word(valid.words[0])}) { ${word(valid.words[0])} = 1; ${clear} }`;
      }
      case 'mark_to_drop':
        return src`${word(layout.standardWord('egress_spec'))} = ${DROP_PORT}; ${word(layout.standardWord('mcast_grp'))} = 0;`;
      case 'clone_ingress_pkt_to_egress':
        return language.clone(value(first));
      default:
        throw unsupported('primitive', op);
    }
  }
}
