import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { messageOf } from './errors.js';

/** Calls into C libraries. koffi is optional, so only what needs it may import this. */

function loadKoffi(): typeof Koffi {
  try {
    return createRequire(import.meta.url)('koffi') as typeof Koffi;
  } catch (error) {
    throw new Error(
      `the optional package koffi did not load (${messageOf(error).split('\n')[0]}); install p4squid again, without --omit=optional`,
      { cause: error },
    );
  }
}

export const koffi = loadKoffi();

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- only the caller knows what C returns
export type Declare = <Result = number>(prototype: string) => (...values: unknown[]) => Result;

/** The first of these that loads. Distributions name one library differently. */
export function nativeLibrary(names: readonly string[], advice: string): Declare {
  for (const name of names) {
    try {
      const library = koffi.load(name);
      return (prototype) => library.func(prototype);
    } catch {
      continue;
    }
  }
  throw new Error(`${names[0]} is missing; ${advice}`);
}
