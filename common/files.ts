import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdtemp, readFile, realpath, rename, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileError, InputError, messageOf } from './errors.js';
import { decodeText } from './text.js';

type Content = Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** Writes beside `path` and renames, so a failure never costs the file that was there. */
export async function replaceFile(path: string, content: Content): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // A rename would swap a device, a pipe or a link for a plain file.
  const inPlace = existing !== undefined && !existing.isFile();
  const target = existing?.isFile() ? await realpath(path) : path;
  const draft = inPlace ? target : `${target}.${randomUUID().slice(0, 8)}.part`;
  try {
    await pipeline(content, createWriteStream(draft));
    if (!inPlace) await rename(draft, target);
  } catch (error) {
    if (!inPlace) await rm(draft, { force: true }).catch(() => undefined);
    throw fileError(error, 'write', path);
  }
}

export async function readUserFile(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

export function parseJson(bytes: Uint8Array, source: string): unknown {
  const text = decodeText(bytes);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(`${source} is not valid JSON: ${messageOf(error)}`);
  }
}

export async function readJsonFile(path: string): Promise<unknown> {
  return parseJson(await readUserFile(path), path);
}

/** The folder is removed when `use` ends, however it ends. */
export async function withScratchFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'p4squid-'));
  try {
    return await use(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
