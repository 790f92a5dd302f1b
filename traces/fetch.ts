import { createHash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { choose, fileError, InputError, messageOf, quote } from '../common/errors.js';
import { readUserFile, replaceFile } from '../common/files.js';

interface PublicTrace {
  file: string;
  bytes: number;
  sha256: string;
}

const ORIGIN =
  'https://raw.githubusercontent.com/moka-rs/cache-trace/ef0a9de8cf0202a1f2fee186a0af497774b0f0a9/arc/';
const TIMEOUT_MS = 10 * 60_000;

export const ARC_CITATION =
  'Nimrod Megiddo and Dharmendra S. Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache", FAST 2003.';

export const PUBLIC_TRACES: Readonly<Record<string, PublicTrace>> = {
  OLTP: {
    file: 'OLTP.lis.zst',
    bytes: 2375325,
    sha256: '2a81096104b6de28aae54558b764bb32fe2ac3beb8a7dcdee1259af8798d3531',
  },
  P3: {
    file: 'P3.lis.zst',
    bytes: 1455039,
    sha256: '4110048c690756400675b14f200989fae351b62147705dac9637bbcff6d29751',
  },
  P6: {
    file: 'P6.lis.zst',
    bytes: 2623027,
    sha256: 'b29d69e47631d77e125474918fe4292d614c2139b72fbf1991fa4a1feb6617e7',
  },
  P12: {
    file: 'P12.lis.zst',
    bytes: 3277887,
    sha256: '4de315e55e14518618427828312fb07ae275abf301ab8d15c41e3ea1cf6aaad0',
  },
};

interface FetchOptions {
  /** A folder URL that holds the same files. */
  mirror?: string;
  folder?: string;
}

export function traceCacheFolder(): string {
  const fallback = join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  return join(process.env.XDG_CACHE_HOME || fallback, 'p4squid', 'traces');
}

function isIntact(bytes: Uint8Array, trace: PublicTrace): boolean {
  return createHash('sha256').update(bytes).digest('hex') === trace.sha256;
}

async function download(url: URL, maxBytes: number): Promise<Buffer> {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok || !response.body) throw new Error(`HTTP ${response.status}`);
    const parts: Uint8Array[] = [];
    let received = 0;
    for await (const part of response.body as AsyncIterable<Uint8Array>) {
      parts.push(part);
      if ((received += part.length) > maxBytes) break;
    }
    return Buffer.concat(parts);
  } catch (error) {
    const cause = messageOf((error as Error).cause ?? error);
    throw new Error(`cannot download ${url.href} (${cause}); try again, or pass --mirror`, {
      cause: error,
    });
  }
}

/** Returns the path of a checked copy, downloading one unless the folder has it. */
export async function fetchFile(trace: PublicTrace, options: FetchOptions = {}): Promise<string> {
  const { mirror = ORIGIN, folder = traceCacheFolder() } = options;
  if (!/^https?:\/\//.test(mirror) || !URL.canParse(mirror)) {
    throw new InputError(`--mirror must be an http or https URL, not ${quote(mirror)}`);
  }
  const path = join(folder, trace.file);
  const cached = await readUserFile(path, trace.bytes).catch(() => undefined);
  if (cached && isIntact(cached, trace)) return path;

  const url = new URL(trace.file, mirror.replace(/\/?$/, '/'));
  const bytes = await download(url, trace.bytes);
  if (!isIntact(bytes, trace)) {
    throw new Error(`${url.href} has the wrong checksum, so it was not kept; try another --mirror`);
  }
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw fileError(error, 'write', folder);
  });
  await replaceFile(path, [bytes]);
  return path;
}

export function fetchTrace(name: string, options?: FetchOptions): Promise<string> {
  return fetchFile(choose(PUBLIC_TRACES, name.toUpperCase(), 'public trace'), options);
}
