import { typeOf } from '../common/arguments.js';
import { InputError, quote } from '../common/errors.js';

export const WHOLE = { min: 0, max: Number.MAX_SAFE_INTEGER };

/** A wrong argument, as a message should show it: 5, 5n and "5" must look different. */
export function shown(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return `${value}n`;
  return typeof value === 'number' ? String(value) : typeOf(value);
}

export function checkWeight(weight: unknown): number {
  if (typeof weight === 'number' && weight >= 0 && weight < Infinity) return weight;
  throw new InputError(`a weight must be a finite number and not negative, not ${shown(weight)}`);
}

export function checkCount(count: number): void {
  if (!Number.isSafeInteger(count) || count < 0)
    throw new InputError(`a count must be a whole number from 0 to 2^53 - 1, not ${shown(count)}`);
}

export function checkSeed(seed: number): number {
  if (Number.isFinite(seed)) return seed;
  throw new InputError(`a seed must be a finite number, not ${shown(seed)}`);
}

export function checkChoice<T extends string>(given: T, choices: readonly T[], what: string): T {
  if (choices.includes(given)) return given;
  throw new InputError(`unknown ${what} ${shown(given)}; use ${choices.join(', ')}`);
}

/** JSON turns a typed array into an object with no length, which would pass for an empty list. */
export function checkList(list: unknown, what: string): void {
  const isList = typeof list === 'object' && Number.isInteger((list as unknown[] | null)?.length);
  if (!isList)
    throw new InputError(`${what} must be an array or a typed array, not ${shown(list)}`);
}

export function checkInstance(given: unknown, type: { name: string }, what: string): void {
  if (!(given instanceof (type as new () => unknown)))
    throw new InputError(`${what} must be of the class ${type.name}, not ${shown(given)}`);
}

/** `refusal` says what cannot be done if any of our settings differs from theirs. */
export function checkAlike<T extends object>(ours: T, theirs: T, refusal: string): void {
  for (const name of Object.keys(ours) as (keyof T & string)[]) {
    if (ours[name] === theirs[name]) continue;
    const both = `${String(ours[name])} and ${String(theirs[name])}`;
    throw new InputError(`${refusal}: they differ in ${name} (${both}); make both alike`);
  }
}

/** `settingsOf` picks what two structures must have in common to be merged. */
export function checkMergeable<T extends object>(
  target: T,
  other: T,
  type: { name: string },
  settingsOf: (structure: T) => object,
): void {
  checkInstance(other, type, 'what is merged');
  checkAlike(settingsOf(target), settingsOf(other), 'cannot merge');
}
