import { InputError, quote } from '../common/errors.js';
import { isPlugIn, parsePlugIn } from '../common/plug-in.js';

const MAX_SPECS = 10_000;
/** A plus between two values. A number's own, as in `+4` or `1e+3`, is not one. */
const BETWEEN_VALUES = /(?<=[^+])(?!(?<=[\d.]e)\+\d)\+(?=[^+])/i;

/** `squid:ways=2+4:rule=flat+ghost` is four policies, in which the last parameter changes fastest. */
export function expandSweep(spec: string): string[] {
  const name = isPlugIn(spec) ? parsePlugIn(spec).path : spec.split(/[:,]/)[0];
  let specs = [name];
  for (const [, lead, text] of spec.slice(name.length).matchAll(/([:,](?:[^:,=]*=)?)([^:,]*)/g)) {
    const values = text.split(BETWEEN_VALUES);
    if (specs.length * values.length > MAX_SPECS)
      throw new InputError(`${quote(spec)} is over ${MAX_SPECS} policies; sweep fewer values`);
    specs = specs.flatMap((start) => values.map((value) => start + lead + value));
  }
  return specs;
}
