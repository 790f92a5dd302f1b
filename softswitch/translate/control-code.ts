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
import { type Code, js } from './code.js';
import { expression, type Scope, wordsOf } from './expressions.js';
import { type Field, type Layout, wordCount } from './layout.js';
import { assignment } from './packet-code.js';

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

/** Tables and conditionals become functions that call the next one. */
export class ControlCode {
  private readonly nodes: (TableJson | Ingress['conditionals'][0])[];

  constructor(
    private readonly program: ProgramJson,
    private readonly layout: Layout,
    private readonly ingress: Ingress,
  ) {
    this.nodes = [...ingress.tables, ...ingress.conditionals];
  }

  /** Defines `control()`. */
  functions(): Code {
    const bodies = this.nodes.map((node, place) =>
      'expression' in node
        ? js`if (${expression(node.expression, { layout: this.layout })}) ${this.go(node.true_next)} else ${this.go(node.false_next)}`
        : this.table(node, place),
    );
    return js`
      ${this.program.register_arrays.map((_, place) => js`const register${place} = registers[${place}];`)}
      ${bodies.map((body, place) => js`function node${place}() { ${body} }`)}
      function control() { ${this.go(this.ingress.init_table)} }`;
  }

  private go(name: string | null): Code {
    return name === null
      ? js`return;`
      : js`return node${placeOf(this.nodes, name, 'table or conditional')}();`;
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
      const scope = { layout: this.layout, parameters: parametersOf(action) };
      const next = successors.has('__HIT__')
        ? js`if (call === tables[${place}].fallback) ${goAfter('__MISS__')} else ${goAfter('__HIT__')}`
        : goAfter(action.name);
      return js`${action.primitives.map((primitive) => this.primitive(primitive, scope))} ${next}`;
    };
    const { action_id, action_const, action_data } = table.default_entry;
    // The compiler wraps each run of plain statements in such a table.
    const isStatement = table.key.length === 0 && action_const && action_data.length === 0;
    if (isStatement && !successors.has('__HIT__')) return run(action_id);
    return js`
      const call = tables[${place}].lookup(w), data = call.data;
      switch (call.actionId) { ${table.action_ids.map((id) => js`case ${id}: { ${run(id)} }`)} }`;
  }

  /** Declares `cell`, the first word of a register's cell. */
  private registerCell(
    { value }: Operand,
    index: Operand,
    scope: Scope,
  ): { find: Code; words: Code[]; bits: number } {
    const place = placeOf(this.program.register_arrays, value, 'register');
    const { size, bitwidth: bits } = this.program.register_arrays[place];
    const count = wordCount(bits);
    return {
      find: js`const cell = inRange(${expression(index, scope)}, ${size}) * ${count};`,
      words: range(count).map((word) => js`register${place}[cell + ${word}]`),
      bits,
    };
  }

  private primitive({ op, parameters }: Primitive, scope: Scope): Code {
    const { layout, program } = this;
    const [first, second, third, fourth] = parameters;
    const value = (operand: Operand): Code => expression(operand, scope);
    switch (op) {
      case 'assign': {
        const target = layout.field(first.value);
        return assignment(target, wordsOf(second, target.bits, scope));
      }
      case 'register_read': {
        const target = layout.field(first.value);
        const { find, words, bits } = this.registerCell(second, third, scope);
        if (bits !== target.bits) throw unsupported('read of another width into', target.name);
        return js`{ ${find} ${assignment(target, words)} }`;
      }
      case 'register_write': {
        const { find, words, bits } = this.registerCell(first, second, scope);
        return js`{ ${find} ${wordsOf(third, bits, scope).map((word, at) => js`${words[at]} = ${word};`)} }`;
      }
      case 'modify_field_with_hash_based_offset': {
        const target = layout.field(first.value);
        if (target.bits > 32) throw unsupported('hash into the wide field', target.name);
        const hash = js`calculation${placeOf(program.calculations, third.value, 'calculation')}()`;
        // A remainder of doubles is slow, and a hash has only 32 bits.
        const isWhole = fourth.type === 'hexstr' && hexValue(fourth.value) >= 2n ** 32n;
        const offset = isWhole ? js`(${hash} >>> 0)` : js`(${hash} >>> 0) % ${value(fourth)}`;
        return assignment(target, [js`(${value(second)} + ${offset}) & ${2 ** target.bits - 1}`]);
      }
      case 'count': {
        const place = placeOf(program.counter_arrays, first.value, 'counter');
        return js`counters[${place}].count(inRange(${value(second)}, ${program.counter_arrays[place].size}), packet.length);`;
      }
      case 'add_header': {
        const { valid, fields } = layout.header(first.value);
        const clear = fields.flatMap(({ words }) => words.map((word) => js`w[${word}] = 0;`));
        return js`if (!w[${valid.words[0]}]) { w[${valid.words[0]}] = 1; ${clear} }`;
      }
      case 'mark_to_drop':
        return js`w[${layout.standardWord('egress_spec')}] = ${DROP_PORT}; w[${layout.standardWord('mcast_grp')}] = 0;`;
      case 'clone_ingress_pkt_to_egress':
        return js`verdict.cloneSession = ${value(first)};`;
      default:
        throw unsupported('primitive', op);
    }
  }
}
