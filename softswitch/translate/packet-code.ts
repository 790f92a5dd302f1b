import { range, sum } from '../../common/arrays.js';
import { hexValue, placeOf, type Primitive, type ProgramJson, unsupported } from './bmv2-json.js';
import { type Code, joined, js } from './code.js';
import { expression, wordsOf } from './expressions.js';
import { type Field, type Layout, toWords } from './layout.js';

/** Code that moves bytes. `packet` is the input, and `at` is how far it has been parsed. */

type State = ProgramJson['parsers'][0]['parse_states'][0];

/** Each word of the fields, with its place in their bytes. */
function wordSpans(fields: readonly Field[]): { word: number; offset: number; bytes: number }[] {
  let end = 0;
  return fields.flatMap(({ name, bits, words }) => {
    if (bits % 8 !== 0) throw unsupported('field that is not whole bytes', name);
    return words.map((word, place) => {
      const bytes = place === 0 ? bits / 8 - 4 * (words.length - 1) : 4;
      end += bytes;
      return { word, offset: end - bytes, bytes };
    });
  });
}

function bytesIn(fields: readonly Field[]): number {
  return sum(fields.map(({ bits }) => bits)) / 8;
}

function load(fields: readonly Field[]): Code[] {
  return wordSpans(fields).map(({ word, offset, bytes }) => {
    const parts = range(bytes).map(
      (byte) => js`packet[at + ${offset + byte}] << ${8 * (bytes - 1 - byte)}`,
    );
    return js`w[${word}] = ${joined(parts, js` | `)};`;
  });
}

/** Writes to `out`, from `end` on. */
function store(fields: readonly Field[]): Code {
  const lines = wordSpans(fields).flatMap(({ word, offset, bytes }) =>
    range(bytes).map(
      (byte) => js`out[end + ${offset + byte}] = w[${word}] >>> ${8 * (bytes - 1 - byte)};`,
    ),
  );
  return js`${lines} end += ${bytesIn(fields)};`;
}

export function assignment(target: Field, values: readonly Code[]): Code {
  return js`${target.words.map((word, place) => js`w[${word}] = ${values[place]};`)}`;
}

export class PacketCode {
  constructor(
    private readonly program: ProgramJson,
    private readonly layout: Layout,
  ) {}

  /** Defines `parse()`, `verify()` and `deparse()`, and a `calculationN()` for each calculation. */
  functions(): Code {
    const { parse_states: states, init_state } = this.program.parsers[0];
    return js`
      ${states.map((state, place) => js`function state${place}() { ${this.state(state)} }`)}
      const parse = state${placeOf(states, init_state, 'parser state')};
      ${this.program.calculations.map((calculation, place) => js`function calculation${place}() { ${this.calculation(calculation)} }`)}
      function verify() { ${this.checksums('verify')} }
      function deparse() { ${this.checksums('update')} ${this.deparser()} }`;
  }

  private stop(error: string): Code {
    const number = this.program.errors.find(([name]) => name === error)?.[1] ?? 1;
    return js`{ w[${this.layout.standardWord('parser_error')}] = ${number}; return; }`;
  }

  private loadOrStop(fields: readonly Field[]): Code {
    const lines = load(fields);
    return js`if (at + ${bytesIn(fields)} > packet.length) ${this.stop('PacketTooShort')} ${lines}`;
  }

  private parserStep({ op, parameters: [target, source] }: Primitive): Code {
    if (op === 'extract' && target.type === 'regular') {
      const { valid, fields } = this.layout.header(target.value);
      return js`${this.loadOrStop(fields)} at += ${bytesIn(fields)}; w[${valid.words[0]}] = 1;`;
    }
    if (op !== 'set') throw unsupported('parser operation', op);
    const field = this.layout.field(target.value);
    if (source.type === 'lookahead' && String(source.value) === `0,${field.bits}`)
      return this.loadOrStop([field]);
    return assignment(field, wordsOf(source, field.bits, { layout: this.layout }));
  }

  private state({ name, parser_ops, transition_key, transitions }: State): Code {
    const { parse_states: states } = this.program.parsers[0];
    const keys = transition_key.map(({ type, value }) => {
      if (type !== 'field') throw unsupported('transition key', type);
      return this.layout.field(value);
    });
    const branches = transitions.map(({ type, value, mask, next_state }) => {
      // With no loops, no packet can keep the parser running. The compiler lists states in order.
      const target = next_state === null ? undefined : placeOf(states, next_state, 'parser state');
      if (target !== undefined && target <= placeOf(states, name, 'parser state'))
        throw unsupported('parser loop at', name);
      const go = target === undefined ? js`return;` : js`return state${target}();`;
      if (type === 'default') return go;
      if (type !== 'hexstr') throw unsupported('transition', type);
      return js`if (${this.matches(keys, hexValue(value), mask ? hexValue(mask) : -1n)}) ${go}`;
    });
    return js`${parser_ops.map((step) => this.parserStep(step))} ${branches} ${this.stop('NoMatch')}`;
  }

  /** The value and mask hold every key, each padded to whole bytes. */
  private matches(keys: readonly Field[], value: bigint, mask: bigint): Code {
    let shift = 0n;
    const tests = keys.toReversed().flatMap(({ bits, words }) => {
      const [wanted, cared] = [value & mask, mask].map((whole) =>
        toWords(BigInt.asUintN(bits, whole >> shift), bits),
      );
      shift += BigInt(8 * Math.ceil(bits / 8));
      return words.map(
        (word, place) => js`(w[${word}] & ${cared[place]}) === ${wanted[place] | 0}`,
      );
    });
    return joined([js`true`, ...tests], js` && `);
  }

  private calculation({ algo, input }: ProgramJson['calculations'][0]): Code {
    const pieces = input.map(({ type, value }) => {
      if (type === 'field') return this.layout.field(value);
      if (type === 'payload') return type;
      if (type !== 'hexstr' || hexValue(value) > 255n || String(value).length !== 4)
        throw unsupported('hash input', type);
      return Number(hexValue(value));
    });
    const hasPayload = pieces.at(-1) === 'payload';
    let end = 0;
    const terms = pieces.slice(0, hasPayload ? -1 : undefined).flatMap((piece) => {
      if (piece === 'payload') throw unsupported('hash input after', piece);
      if (typeof piece === 'number') return [{ code: js`${piece}`, bytes: 1, end: ++end }];
      return wordSpans([piece]).map(({ word, bytes }) => ({
        code: js`w[${word}]`,
        bytes,
        end: (end += bytes),
      }));
    });
    if (algo === 'csum16' && !(hasPayload && end % 2 === 1)) {
      // Modulo 65,535, only the parity of a word's place matters.
      const total = joined(
        [js`0`, ...terms.map(({ code, end }) => js`${code} * ${end % 2 ? 256 : 1}`)],
        js` + `,
      );
      return js`return internetChecksum(packet, at, ${hasPayload ? js`packet.length` : js`at`}, ${total});`;
    }
    if (hasPayload) throw unsupported('payload in this hash of', algo);
    if (algo === 'identity' && end <= 4)
      return js`return ${joined(
        terms.map(({ code, end: last }) => js`${code} << ${8 * (end - last)}`),
        js` | `,
      )};`;
    if (algo === 'identity') throw unsupported('so wide an input to the hash', algo);
    if (algo !== 'crc32') throw unsupported('hash algorithm', algo);
    const steps = terms.flatMap(({ code, bytes }) =>
      range(bytes).map(
        (byte) =>
          js`crc = crcTable[(crc ^ ${code} >>> ${8 * (bytes - 1 - byte)}) & 255] ^ crc >>> 8;`,
      ),
    );
    return js`let crc = -1; ${steps} return ~crc;`;
  }

  private checksums(phase: 'verify' | 'update'): Code[] {
    const { layout, program } = this;
    return program.checksums
      .filter((checksum) => checksum[phase])
      .map(({ target, calculation, if_cond }) => {
        const field = js`w[${layout.field(target).words[0]}]`;
        const computed = js`calculation${placeOf(program.calculations, calculation, 'calculation')}()`;
        const applies = expression(if_cond, { layout });
        return phase === 'update'
          ? js`if (${applies}) ${field} = ${computed};`
          : js`if (${applies} && ${field} !== ${computed}) w[${layout.standardWord('checksum_error')}] = 1;`;
      });
  }

  private deparser(): Code {
    const headers = this.program.deparsers[0].order.map((name) => this.layout.header(name));
    const lengths = headers.map(
      ({ valid, fields }) => js`+ (w[${valid.words[0]}] ? ${bytesIn(fields)} : 0)`,
    );
    return js`
      const out = Buffer.allocUnsafe(packet.length - at ${lengths});
      let end = 0;
      ${headers.map(({ valid, fields }) => js`if (w[${valid.words[0]}]) { ${store(fields)} }`)}
      if (at < packet.length) packet.copy(out, end, at);
      return out;`;
  }
}
