import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { readJsonFile, readUserFile, replaceFile } from '../common/files.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { validate } from '../common/validate.js';
import { BUILD_OPTIONS, type BuildOptions } from './build-options.js';
import { RESOURCES } from './tofino-resources.js';

/** A build is a folder: the compiler's output, and a manifest that says what went in. */

export const P4_ROOT = join(PACKAGE_ROOT, 'p4');
export const BUNDLED_BUILD = join(P4_ROOT, 'compiled');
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
});

export interface Program extends z.infer<typeof MANIFEST> {
  folder: string;
  p4info: Buffer;
}

export function sourceFolder(target: BuildOptions['target']): string {
  return target === 'bmv2' ? 'v1model' : 'tna';
}

/** Of the P4 files that a target is built from. */
export function sourceDigest(target: BuildOptions['target']): string {
  const hash = createHash('sha256');
  for (const folder of ['shared', sourceFolder(target)]) {
    for (const file of readdirSync(join(P4_ROOT, folder)).sort()) {
      if (!file.endsWith('.p4')) continue;
      hash.update(
        `${file}\n${readFileSync(join(P4_ROOT, folder, file), 'utf8').replaceAll('\r', '')}`,
      );
    }
  }
  return hash.digest('hex');
}

export async function writeManifest(
  folder: string,
  facts: Pick<Program, 'options' | 'compiler' | 'resources'>,
): Promise<void> {
  const manifest = { version: 1, ...facts, sourceDigest: sourceDigest(facts.options.target) };
  await replaceFile(join(folder, MANIFEST_FILE), [`${JSON.stringify(manifest, null, 2)}\n`]);
}

export async function readProgram(folder = BUNDLED_BUILD): Promise<Program> {
  const path = join(folder, MANIFEST_FILE);
  const manifest = validate(MANIFEST, await readJsonFile(path), path);
  return { ...manifest, folder, p4info: await readUserFile(join(folder, P4INFO_FILE)) };
}
