import { InputError, quote } from './errors.js';

/** The library is called from plain JavaScript too, where nothing else checks a type. */

const isList = (value: unknown): boolean =>
  Array.isArray(value) &&
  [...(value as unknown[])].every((item) => ['string', 'number'].includes(typeof item));

const TYPES = {
  string: (value: unknown) => typeof value === 'string',
  number: (value: unknown) => typeof value === 'number',
  boolean: (value: unknown) => typeof value === 'boolean',
  function: (value: unknown) => typeof value === 'function',
  object: (value: unknown) => typeof value === 'object' && value !== null && !Array.isArray(value),
  array: (value: unknown) => Array.isArray(value),
  'list of strings or numbers': isList,
};
type TypeName = keyof typeof TYPES;

export function typeOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return typeof value === 'object'
    ? Object.prototype.toString.call(value).slice(8, -1)
    : typeof value;
}

export function checkType(value: unknown, type: TypeName, what: string): void {
  if (TYPES[type](value)) return;
  throw new InputError(
    `${what} must be ${/^[ao]/.test(type) ? 'an' : 'a'} ${type}, not ${typeOf(value)}`,
  );
}

/** Checks the options that are given. */
export function checkOptions<Options extends object>(
  options: Options,
  types: Partial<Record<keyof Options, TypeName>> = {},
): void {
  checkType(options, 'object', 'the options');
  for (const [name, type] of Object.entries(types) as [keyof Options & string, TypeName][])
    if (options[name] !== undefined) checkType(options[name], type, `the option ${name}`);
}

/** Alike but for case, separators, and one letter added, dropped, changed or swapped. */
function isSlipFor(given: string, name: string): boolean {
  let [a, b] = [given, name].map((word) => word.toLowerCase().replace(/[-_]/g, ''));
  while (a && a.at(0) === b.at(0)) [a, b] = [a.slice(1), b.slice(1)];
  while (a && a.at(-1) === b.at(-1)) [a, b] = [a.slice(0, -1), b.slice(0, -1)];
  return Math.max(a.length, b.length) <= 1 || (a.length === 2 && a[1] + a[0] === b);
}

/**
 * `checkOptions`, which also refuses a misspelt name. Other strange names pass, since programs hand
 * one object to several structures.
 */
export function checkEveryOption<Options extends object>(
  options: Options,
  types: Record<keyof Options, TypeName>,
): void {
  checkOptions(options, types);
  const names = Object.keys(types);
  for (const given of Object.keys(options).filter((name) => !names.includes(name))) {
    const meant = names.find((name) => isSlipFor(given, name));
    if (meant) throw new InputError(`unknown option ${quote(given)}; use ${meant}`);
  }
}
