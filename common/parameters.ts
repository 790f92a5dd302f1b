import { choose, InputError, quote } from './errors.js';
import { parseCount, parseNumber } from './numbers.js';

/** One `name=value` setting of a policy or a generator. */
export interface Parameter<T> {
  default: T;
  help: string;
  parse(text: string, what: string): T;
}

export type ParameterTable = Record<string, Parameter<unknown>>;
export type Values<P extends ParameterTable> = { [Name in keyof P]: P[Name]['default'] };

export function count(fallback: number, min: number, max: number, help: string): Parameter<number> {
  return { default: fallback, help, parse: (text, what) => parseCount(text, what, { min, max }) };
}

export function real(fallback: number, min: number, max: number, help: string): Parameter<number> {
  return { default: fallback, help, parse: (text, what) => parseNumber(text, what, { min, max }) };
}

/** The first choice is the default. */
export function oneOf<const T extends string>(choices: readonly T[], help: string): Parameter<T> {
  const table = Object.fromEntries(choices.map((choice) => [choice, choice]));
  return { default: choices[0], help, parse: (text, what) => choose(table, text, what) };
}

/** Makes a parameter's default "not given", where its owner derives the value otherwise. */
export function optional<T>(parameter: Parameter<T>): Parameter<T | undefined> {
  return { ...parameter, default: undefined };
}

/** Reads `name=value` settings. A bare value sets the table's first parameter. */
export function parseParameters<P extends ParameterTable>(
  table: P,
  settings: readonly string[],
  owner: string,
): Values<P> {
  const names = Object.keys(table);
  const values = Object.fromEntries(names.map((name) => [name, table[name].default]));
  const given = new Set<string>();
  for (const setting of settings) {
    if (names.length === 0) {
      throw new InputError(`${owner} takes no parameters; remove ${quote(setting)}`);
    }
    const equals = setting.indexOf('=');
    const name = equals < 0 ? names[0] : setting.slice(0, equals);
    const parameter = choose(table, name, `${owner} parameter`);
    if (given.has(name)) throw new InputError(`${owner}'s ${name} is set twice; keep one`);
    given.add(name);
    values[name] = parameter.parse(setting.slice(equals + 1), `${owner}'s ${name}`);
  }
  return values as Values<P>;
}
