import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError } from '../common/errors.js';
import { readJsonFile, replaceFile } from '../common/files.js';

export interface StepOptions {
  /** Each finished step is kept here, and a later run goes on from there. */
  folder: string;
  onStep?: (step: string, resumed: boolean) => void;
}

/** A trace's parts as inputs of a step, so that a changed file is run afresh. */
export function fingerprints(input: readonly string[]): unknown[] {
  return input.map((part) =>
    existsSync(part) ? [part, statSync(part).size, statSync(part).mtimeMs] : part,
  );
}

/** Does `work`, unless an earlier run did it with the same title and inputs. */
export async function step<T>(
  { folder, onStep }: StepOptions,
  title: string,
  inputs: unknown,
  work: () => T | Promise<T>,
): Promise<T> {
  const digest = createHash('sha256')
    .update(JSON.stringify([title, inputs]))
    .digest('hex');
  const path = join(folder, 'steps', `${digest.slice(0, 16)}.json`);
  await mkdir(join(folder, 'steps'), { recursive: true }).catch((error: unknown) => {
    throw fileError(error, 'write', folder);
  });
  const kept = await readJsonFile(path).catch(() => undefined);
  onStep?.(title, kept !== undefined);
  if (kept !== undefined) return kept as T;
  const outcome = await work();
  await replaceFile(path, [JSON.stringify(outcome)]);
  return outcome;
}
