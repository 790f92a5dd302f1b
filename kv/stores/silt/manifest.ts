import { open, readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { codeOf, InputError } from '../../../common/errors.js';
import { DamageError } from './records.js';

/** A store stays in format 1, which version 0.1 can open, until it has a long record. */
export const FORMAT = 2;
export const MANIFEST = 'MANIFEST';

/** Which files make up the store. Any other is left over from a crash. */
export interface Manifest {
  format: number;
  seed: number;
  /** The files' numbers, oldest first. */
  sorted: number[];
  hashed: number[];
  logs: number[];
}

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder);
  await handle.sync().finally(() => handle.close());
}

export async function writeManifest(
  folder: string,
  { format, ...contents }: Manifest,
): Promise<void> {
  const draft = join(folder, `${MANIFEST}.new`);
  const handle = await open(draft, 'w');
  try {
    await handle.writeFile(
      `${JSON.stringify({ format, checksum: crc32(JSON.stringify(contents)), contents })}\n`,
    );
    await handle.sync();
  } finally {
    await handle.close();
  }
  // First, so that every file which the new manifest names is sure to be found.
  await syncFolder(folder);
  await rename(draft, join(folder, MANIFEST));
  await syncFolder(folder);
}

export async function readManifest(folder: string): Promise<Manifest | undefined> {
  const path = join(folder, MANIFEST);
  let file: { format?: unknown; checksum?: unknown; contents?: Omit<Manifest, 'format'> } | null;
  try {
    file = JSON.parse(await readFile(path, 'utf8')) as typeof file;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error instanceof SyntaxError ? new DamageError(path, 'it is not JSON') : error;
  }
  if (typeof file?.format === 'number' && file.format > FORMAT) {
    throw new InputError(
      `${folder} is in format ${file.format}, and this release reads up to format ${FORMAT}; upgrade p4squid`,
    );
  }
  if (
    (file?.format !== 1 && file?.format !== FORMAT) ||
    !file.contents ||
    file.checksum !== crc32(JSON.stringify(file.contents))
  ) {
    throw new DamageError(path, 'it fails its checksum');
  }
  return { ...file.contents, format: file.format };
}
