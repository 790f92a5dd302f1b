import { sum } from '../../common/arrays.js';
import {
  hexValue,
  type Operand,
  placeOf,
  type Primitive,
  type ProgramJson,
  unsupported,
} from './bmv2-json.js';
import { type Code, joined, src } from './code.js';
import { assignment, expression, type Scope, wordsOf } from './expressions.js';
import type { HashTerm, Language } from './language.js';
import { type Field, type Layout, toWords } from './layout.js';

type State = ProgramJson['parsers'][0]['parse_states'][0];

interface HashInput {
  terms: HashTerm[];
  /** Says whether its header is there to be summed. */
  valid?: Field;
}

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

/** The code that moves and sums a packet's bytes. */
export class PacketCode {
  private readonly layout: Layout;
  private readonly language: Language;

  constructor(
    private readonly program: ProgramJson,
    private readonly scope: Scope,
  ) {
    ({ layout: this.layout, language: this.language } = scope);
  }

  /** Defines `parse`, `verify`, `mend`, `measure` and `deparse`, and a `calculationN` for each calculation. */
  routines(): Code[] {
    const { language, program } = this;
    const { parse_states: states, init_state } = program.parsers[0];
    return [
      ...program.calculations.map((calculation, place) =>
        language.routine(src`calculation${place}`, this.calculation(calculation)),
      ),
      language.routine(
        src`parse`,
        language.jump(src`state${placeOf(states, init_state, 'parser state')}`),
        states.map((state, place) => language.block(src`state${place}`, this.state(state))),
      ),
      language.routine(src`verify`, src`${this.checksums('verify')} return 0;`),
      language.routine(src`mend`, src`${this.checksums('update')} return 0;`),
      ...this.deparser(),
    ];
  }

  private first({ words }: Field): Code {
    return this.language.word(words[0]);
  }

  private standard(name: string): Code {
    return this.language.word(this.layout.standardWord(name));
  }

  private stop(error: string): Code {
    const number = this.program.errors.find(([name]) => name === error)?.[1] ?? 1;
    return src`{ ${this.standard('parser_error')} = ${number}; return 0; }`;
  }

  private loadOrStop(fields: readonly Field[]): Code {
    const { language } = this;
    const lines = wordSpans(fields).map(
      ({ word, offset, bytes }) =>
        src`${language.word(word)} = ${language.readBytes(offset, bytes)};`,
    );
    return src`if (!(${language.hasBytes(bytesIn(fields))})) ${this.stop('PacketTooShort')} ${lines}`;
  }

  private parserStep({ op, parameters: [target, source] }: Primitive): Code {
    if (op === 'extract' && target.type === 'regular') {
      const { valid, fields } = this.layout.header(target.value);
      return src`${this.loadOrStop(fields)} ${this.language.advance(bytesIn(fields))} ${this.first(valid)} = 1;`;
    }
    if (op !== 'set') throw unsupported('parser operation', op);
    const field = this.layout.field(target.value);
    if (source.type === 'lookahead' && String(source.value) === `0,${field.bits}`)
      return this.loadOrStop([field]);
    return assignment(field, wordsOf(source, field.bits, this.scope), this.scope);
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
      const go = target === undefined ? src`return 0;` : this.language.jump(src`state${target}`);
      if (type === 'default') return go;
      if (type !== 'hexstr') throw unsupported('transition', type);
      return src`if (${this.matches(keys, hexValue(value), mask ? hexValue(mask) : -1n)}) ${go}`;
    });
    return src`${parser_ops.map((step) => this.parserStep(step))} ${branches} ${this.stop('NoMatch')}`;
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
        (word, place) =>
          src`${this.language.unsigned(src`${this.language.word(word)} & ${cared[place]}`)} == ${wanted[place]}`,
      );
    });
    return joined([src`1`, ...tests], src` && `);
  }

  private hashInputs(input: readonly Operand[]): HashInput[] {
    let end = 0;
    return input.map(({ type, value }) => {
      if (type === 'field') {
        const terms = wordSpans([this.layout.field(value)]).map(({ word, bytes }) => ({
          code: this.language.word(word),
          bytes,
          end: (end += bytes),
        }));
        return { terms, valid: this.layout.validBit(value) };
      }
      if (type !== 'hexstr' || hexValue(value) > 255n || String(value).length !== 4)
        throw unsupported('hash input', type);
      return { terms: [{ code: src`${Number(hexValue(value))}`, bytes: 1, end: ++end }] };
    });
  }

  /** Modulo 65,535, only the parity of a word's place matters. */
  private total(inputs: readonly HashInput[]): Code {
    const byHeader = new Map<Field | undefined, Code[]>();
    for (const { terms, valid } of inputs) {
      const weighted = terms.map(
        ({ code, end }) => src`${this.language.wide(code)} * ${end % 2 ? 256 : 1}`,
      );
      byHeader.set(valid, [...(byHeader.get(valid) ?? []), ...weighted]);
    }
    const sums = Array.from(byHeader, ([valid, terms]) => {
      const total = joined(terms, src` + `);
      return valid ? src`(${this.first(valid)} ? ${total} : 0)` : total;
    });
    return joined([src`0`, ...sums], src` + `);
  }

  /** Only a last header of one byte, which may be absent, can leave it at an odd place. */
  private payloadAfter({ terms, valid }: HashInput = { terms: [] }): Code {
    const { payloadSum } = this.language;
    const { bytes = 0, end = 0 } = terms.at(-1) ?? {};
    if (end % 2 === 0) return payloadSum;
    if (!valid || terms.length * bytes !== 1)
      throw unsupported('payload in this hash of', 'csum16');
    return src`${payloadSum} * (${this.first(valid)} ? 256 : 1)`;
  }

  private calculation({ algo, input }: ProgramJson['calculations'][0]): Code {
    const hasPayload = input.at(-1)?.type === 'payload';
    const inputs = this.hashInputs(hasPayload ? input.slice(0, -1) : input);
    const terms = inputs.flatMap((of) => of.terms);
    const end = terms.at(-1)?.end ?? 0;
    if (algo === 'csum16') {
      const payload = hasPayload ? this.payloadAfter(inputs.at(-1)) : src`0`;
      return src`return ${this.language.checksum(src`${this.total(inputs)} + ${payload}`)};`;
    }
    if (hasPayload) throw unsupported('payload in this hash of', algo);
    if (algo === 'identity' && end <= 4)
      return src`return ${joined(
        terms.map(({ code, end: last }) => src`${code} << ${8 * (end - last)}`),
        src` | `,
      )};`;
    if (algo === 'identity') throw unsupported('so wide an input to the hash', algo);
    if (algo !== 'crc32') throw unsupported('hash algorithm', algo);
    return this.language.crc32(terms);
  }

  private checksums(phase: 'verify' | 'update'): Code[] {
    const { layout, language, program } = this;
    return program.checksums
      .filter((checksum) => checksum[phase])
      .map(({ target, calculation, if_cond }) => {
        const field = this.first(layout.field(target));
        const place = placeOf(program.calculations, calculation, 'calculation');
        const computed = language.call(src`calculation${place}`);
        const applies = expression(if_cond, this.scope);
        return phase === 'update'
          ? src`if (${applies}) ${field} = ${computed};`
          : src`if (${applies} && ${field} != ${computed}) ${this.standard('checksum_error')} = 1;`;
      });
  }

  private deparser(): Code[] {
    const { language } = this;
    const headers = this.program.deparsers[0].order.map((name) => this.layout.header(name));
    const lengths = headers.map(
      ({ valid, fields }) => src`(${this.first(valid)} ? ${bytesIn(fields)} : 0)`,
    );
    const body = language.deparser(
      headers.map(({ valid, fields }) => {
        const writes = wordSpans(fields).map(({ word, offset, bytes }) =>
          language.write(offset, bytes, language.word(word)),
        );
        return src`if (${this.first(valid)}) { ${language.emit(bytesIn(fields), writes)} }`;
      }),
    );
    return [
      language.routine(src`measure`, src`return ${joined([src`0`, ...lengths], src` + `)};`),
      language.routine(src`deparse`, body),
    ];
  }
}
