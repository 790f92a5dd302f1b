import { z } from 'zod';
import { validate } from '../../common/validate.js';
import { hexValue, type Operand, OPERAND, unsupported } from './bmv2-json.js';
import { type Code, joined, src } from './code.js';
import type { Language } from './language.js';
import { type Field, type Layout, toWords, wordCount } from './layout.js';

/**
 * BMv2 computes with unbounded integers. Doubles and C's 64 bits agree with it within 53 bits, so each
 * term carries a bound, and what might pass it is refused. Wider fields can be copied and compared.
 */
interface Term {
  code: Code;
  /** The value is less than 2^bits in size. */
  bits: number;
  signed?: boolean;
}

export interface Scope {
  layout: Layout;
  language: Language;
  /** The running action's. */
  parameters?: Field[];
}

const OPERATION = z.object({
  op: z.string(),
  left: OPERAND.nullable(),
  right: OPERAND,
  cond: OPERAND.optional(),
});
const TESTS = new Map([
  ['==', src`==`],
  ['!=', src`!=`],
  ['<', src`<`],
  ['<=', src`<=`],
  ['>', src`>`],
  ['>=', src`>=`],
  ['and', src`&&`],
  ['or', src`||`],
]);

function isWord({ bits, signed }: Term): boolean {
  return bits <= 32 && !signed;
}

/** The words of a field or an action parameter; undefined for any other operand. */
function storedWords(
  { type, value }: Operand,
  scope: Scope,
): { words: Code[]; bits: number } | undefined {
  if (type === 'field') {
    const { words, bits } = scope.layout.field(value);
    return { words: words.map((word) => scope.language.word(word)), bits };
  }
  if (type !== 'runtime_data' && type !== 'local') return undefined;
  const parameter = typeof value === 'number' ? scope.parameters?.at(value) : undefined;
  if (!parameter) throw unsupported('action parameter', JSON.stringify(value));
  return {
    words: parameter.words.map((word) => scope.language.parameter(word)),
    bits: parameter.bits,
  };
}

/** An operand as a field of `bits` would hold it. */
export function wordsOf(operand: Operand, bits: number, scope: Scope): Code[] {
  if (operand.type === 'hexstr') {
    return toWords(BigInt.asUintN(bits, hexValue(operand.value)), bits).map((word) => src`${word}`);
  }
  if (bits <= 32) {
    const value = term(operand, scope);
    return [
      isWord(value) && value.bits <= bits ? value.code : src`${value.code} & ${2 ** bits - 1}`,
    ];
  }
  const stored = storedWords(operand, scope);
  if (stored?.bits === bits) return stored.words;
  throw unsupported(`use of ${wordCount(bits)} words in`, operand.type);
}

function arithmetic(
  op: string,
  left: Term,
  right: Term,
  shift: number,
  language: Language,
): Term | undefined {
  const [a, b] = [language.wide(left.code), right.code];
  const widest = Math.max(left.bits, right.bits);
  const wordBits = [left, right].filter(isWord).map(({ bits }) => bits);
  const signed = left.signed === true || right.signed === true;
  switch (op) {
    case '+':
      return { code: src`(${a} + ${b})`, bits: widest + 1, signed };
    case '-':
      return { code: src`(${a} - ${b})`, bits: widest + 1, signed: true };
    case '*':
      return { code: src`(${a} * ${b})`, bits: left.bits + right.bits, signed };
    case '&':
      return wordBits.length > 0
        ? { code: language.unsigned(src`${a} & ${b}`), bits: Math.min(...wordBits) }
        : undefined;
    case '|':
      return wordBits.length > 1
        ? { code: language.unsigned(src`${a} | ${b}`), bits: widest }
        : undefined;
    case '^':
      return wordBits.length > 1
        ? { code: language.unsigned(src`${a} ^ ${b}`), bits: widest }
        : undefined;
    case '<<':
      return shift < 32
        ? { code: src`(${a} * ${2 ** shift})`, bits: left.bits + shift, signed }
        : undefined;
    case '>>':
      return shift < 32 && isWord(left)
        ? { code: language.shiftRight(left.code, shift), bits: left.bits }
        : undefined;
    case 'usat_cast':
      return shift <= 32 ? { code: language.clamp(a, 2 ** shift - 1), bits: shift } : undefined;
    default:
      return undefined;
  }
}

function operation({ op, left, right, cond }: z.infer<typeof OPERATION>, scope: Scope): Term {
  if (!left) {
    const { code } = term(right, scope);
    if (op === 'not') return { code: src`!${code}`, bits: 1 };
    if (op === 'd2b') return { code: src`(${code} != 0)`, bits: 1 };
    if (op === 'b2d') return { code: src`(${code} ? 1 : 0)`, bits: 1 };
    throw unsupported('operator', op);
  }
  const storedBits = Math.max(...[left, right].map((side) => storedWords(side, scope)?.bits ?? 0));
  if (storedBits > 32 && (op === '==' || op === '!=')) {
    const [ours, theirs] = [left, right].map((side) => wordsOf(side, storedBits, scope));
    const equal = joined(
      ours.map((word, at) => src`${word} == ${theirs[at]}`),
      src` && `,
    );
    return { code: op === '==' ? src`(${equal})` : src`!(${equal})`, bits: 1 };
  }
  const [a, b] = [term(left, scope), term(right, scope)];
  const test = TESTS.get(op);
  if (test) return { code: src`(${a.code} ${test} ${b.code})`, bits: 1 };
  if (op === '?' && cond) {
    const code = src`(${term(cond, scope).code} ? ${a.code} : ${b.code})`;
    return { code, bits: Math.max(a.bits, b.bits), signed: a.signed === true || b.signed === true };
  }
  const result = arithmetic(
    op,
    a,
    b,
    right.type === 'hexstr' ? Number(hexValue(right.value)) : Infinity,
    scope.language,
  );
  if (result && result.bits <= 53) return result;
  throw unsupported('operator, or operands this wide for it,', op);
}

function term(operand: Operand, scope: Scope): Term {
  const { type, value } = operand;
  const stored = storedWords(operand, scope);
  if (stored && stored.bits <= 32) return { code: stored.words[0], bits: stored.bits };
  if (stored) throw unsupported('arithmetic on the wide field', JSON.stringify(value));
  if (type === 'bool') return { code: value === true ? src`1` : src`0`, bits: 1 };
  if (type === 'hexstr') {
    const bits = hexValue(value).toString(2).length;
    if (bits > 53) throw unsupported('arithmetic on the wide constant', String(value));
    return { code: src`${Number(hexValue(value))}`, bits };
  }
  if (type !== 'expression') throw unsupported('operand type', type);
  const wrapped = OPERAND.safeParse(value);
  return wrapped.success
    ? term(wrapped.data, scope)
    : operation(validate(OPERATION, value, 'an expression'), scope);
}

export function expression(operand: Operand, scope: Scope): Code {
  return term(operand, scope).code;
}

export function assignment(target: Field, values: readonly Code[], { language }: Scope): Code {
  return src`${target.words.map((word, place) => src`${language.word(word)} = ${values[place]};`)}`;
}
