import type { ZodType } from 'zod';
import { InputError } from './errors.js';

/** Checks `value` against a schema, and reports the first problem with the path to its field. */
export function validate<T>(schema: ZodType<T>, value: unknown, source: string): T {
  const outcome = schema.safeParse(value);
  if (outcome.success) return outcome.data;
  const { path, message } = outcome.error.issues[0];
  const field = path.length > 0 ? `${path.map(String).join('.')}: ` : '';
  throw new InputError(`${source}: ${field}${message}`);
}
