import { checkOptions, type TypeName } from './argument-types.js';
import { InputError, quote } from './errors.js';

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
