import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream, fstatSync, statSync } from 'node:fs';
import { mkdtemp, realpath, rename, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileError, InputError, messageOf } from './errors.js';
import { decodeText } from './text.js';

type Content = Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

const UNDECODABLE = '\ufffd';
const SLIPS = [
  ['a Markdown fence, so delete that line', /^```/m],
  ['a non-breaking space, so retype it', /\u00a0/],
  ['a curly quote, so retype it', /[“”]/],
] as const;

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

/** The same under every name and link. `-` stands for the file behind `stream`. */
function identityOf(path: string, stream: number): string | undefined {
  try {
    const options = { bigint: true } as const;
    const found = path === '-' ? fstatSync(stream, options) : statSync(path, options);
    return found.isFile() ? `${found.dev} ${found.ino}` : undefined;
  } catch {
    // Whoever opens it will say what is wrong.
    return undefined;
  }
}

/** For each command that reads files and writes one. `-` is standard input or output. */
export function refuseOverwriting(inputs: readonly string[], output: string): void {
  const target = identityOf(output, 1);
  const input = target && inputs.find((path) => identityOf(path, 0) === target);
  if (input)
    throw new InputError(`${input} is both an input and the output; write to another file`);
}

/** The most of a file that is read whole, so that a wrong path cannot take the machine's memory. */
export const FILE_LIMITS = { secret: 2 ** 20, config: 2 ** 24, data: 2 ** 28 } as const;

/** @param source Stands in for the file, as standard input does. */
export async function readUserFile(
  path: string,
  limit: number = FILE_LIMITS.data,
  source?: AsyncIterable<Buffer>,
): Promise<Buffer> {
  const parts: Buffer[] = [];
  let length = 0;
  try {
    for await (const part of source ?? (createReadStream(path) as AsyncIterable<Buffer>)) {
      if ((length += part.length) > limit)
        throw new InputError(`${path} is over the limit of ${limit} bytes; check the path`);
      parts.push(part);
    }
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  return Buffer.concat(parts);
}

/** The same, from standard input for `-`. */
export function readUserInput(path: string, limit: number): Promise<Buffer> {
  return readUserFile(path, limit, path === '-' ? process.stdin : undefined);
}

/** Parses a file that a person may have edited, and names what editors do to such files unseen. */
export function parseDocument(
  bytes: Uint8Array,
  source: string,
  language: string,
  parse: (text: string) => unknown,
): unknown {
  const text = decodeText(bytes).replace(/\r\n?/g, '\n');
  const lineOf = (at: number): number => text.slice(0, at).split('\n').length;
  if (text.trim() === '')
    throw new InputError(`${source} is empty; check that it is the right file`);
  let value: unknown;
  try {
    value = parse(text);
  } catch (error) {
    if (text.includes('\0'))
      throw new InputError(`${source} is not text, so it is not ${language}; choose another file`);
    const [cause, found] =
      SLIPS.map(([name, pattern]) => [name, text.search(pattern)] as const).find(
        ([, at]) => at >= 0,
      ) ?? [];
    const hint = found === undefined ? '' : `; line ${lineOf(found)} has ${cause}`;
    throw new InputError(
      `${source} is not valid ${language}: ${messageOf(error).split(':\n')[0]}${hint}`,
    );
  }
  // A code page does no harm in a comment, but would change a name or a path.
  if (text.includes(UNDECODABLE) && !isUtf8(bytes) && JSON.stringify(value).includes(UNDECODABLE)) {
    throw new InputError(
      `${source}: line ${lineOf(text.indexOf(UNDECODABLE))} is not UTF-8; save the file as UTF-8`,
    );
  }
  return value;
}

export function parseJson(bytes: Uint8Array, source: string): unknown {
  return parseDocument(bytes, source, 'JSON', JSON.parse);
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
