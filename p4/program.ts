import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import { readJsonFile, readUserFile, replaceFile } from '../common/files.js';
import { validate } from '../common/validate.js';
import { BUILD_OPTIONS } from './build-options.js';
import { P4_ROOT, sourceDigest } from './source.js';
import { RESOURCES } from './tofino-resources.js';
import { PADDED_VALUE_BYTES } from './wire.js';

/** A build is a folder: the compiler's output, and a manifest that says what went in. */

export const BUNDLED_BUILD = join(P4_ROOT, 'compiled');
export const BUNDLED_WIDE_BUILD = join(BUNDLED_BUILD, 'wide');
export const P4INFO_FILE = 'squid.p4info.bin';
export const BMV2_FILE = 'squid.json';
export const TOFINO_FILES = { bfrt: 'bfrt.json', context: 'context.json' };
const MANIFEST_FILE = 'build.json';

const MANIFEST = z.object({
  version: z.literal(1, 'this release reads version 1, given as a number'),
  options: BUILD_OPTIONS,
  compiler: z.string(),
  sourceDigest: z.string(),
  resources: RESOURCES.optional(),
  /** With a rule of the user's own: its script in the folder, and then its parameters. */
  own: z
    .string()
    .regex(/^rule\.[cm]?[jt]s(:[^/]*)?$/)
    .optional(),
});

export interface Program extends z.infer<typeof MANIFEST> {
  folder: string;
  p4info: Buffer;
}

export async function writeManifest(
  folder: string,
  facts: Pick<Program, 'options' | 'compiler' | 'resources' | 'own'>,
): Promise<void> {
  const manifest = { version: 1, ...facts, sourceDigest: sourceDigest(facts.options) };
  await replaceFile(join(folder, MANIFEST_FILE), [`${JSON.stringify(manifest, null, 2)}\n`]);
}

export async function readProgram(folder = BUNDLED_BUILD): Promise<Program> {
  const path = join(folder, MANIFEST_FILE);
  const manifest = validate(MANIFEST, await readJsonFile(path), path);
  return { ...manifest, folder, p4info: await readUserFile(join(folder, P4INFO_FILE)) };
}

export function bundledFor(valueBytes = 0): string {
  return valueBytes > PADDED_VALUE_BYTES ? BUNDLED_WIDE_BUILD : BUNDLED_BUILD;
}

/** The build that is named, or else the smaller of the bundled ones that holds such values. */
export async function buildFor(wanted: {
  program?: string;
  valueBytes?: number;
}): Promise<Program> {
  const { valueBytes = 0, program = bundledFor(valueBytes) } = wanted;
  const found = await readProgram(program);
  const { folder, options } = found;
  if (options.target !== 'bmv2')
    throw new InputError(
      `${folder} is a build for ${options.target}; make one with p4squid compile`,
    );
  if (options.valueBytes >= valueBytes) return found;
  throw new InputError(
    `${folder} holds values of up to ${options.valueBytes} bytes; lower --value-bytes, or leave out --program`,
  );
}
