import type { Argv } from 'yargs';
import type { CacheClient } from '../../kv/client.js';
import { readCredential } from '../../common/credentials.js';
import { InputError } from '../../common/errors.js';
import { bytesOf, CACHE, countOption, HEX_OPTION, JSON_OPTION, SECRET_OPTION } from '../options.js';
import { print, printable, printJson } from '../terminal.js';

const WORD = { type: 'string', demandOption: true } as const;
const OPTIONS = {
  cache: CACHE,
  timeout: countOption('--timeout', 'Milliseconds to keep trying (default 5000)', 1),
  ...SECRET_OPTION,
  ...HEX_OPTION,
  ...JSON_OPTION,
} as const;

interface Given {
  cache: string;
  timeout?: number;
  secretFile?: string;
  hex?: boolean;
}

async function withClient<T>(
  { cache, timeout, secretFile }: Given,
  use: (client: CacheClient) => Promise<T>,
): Promise<T> {
  const { CacheClient, CacheError } = await import('../../kv/index.js');
  const secret = await readCredential('secret', secretFile);
  const client = await CacheClient.connect(cache, { timeoutMs: timeout, secret });
  try {
    return await use(client);
  } catch (error) {
    if (!(error instanceof CacheError)) throw error;
    if (error.code === 'too-large') throw new InputError(error.message);
    // Only among several backends does the secret decide anything.
    if (error.code === 'refused' && cache.includes(','))
      error.message +=
        '; if the backends have a secret, give the same --secret-file or P4SQUID_SECRET';
    throw error;
  } finally {
    client.close();
  }
}

export function kv(parser: Argv): void {
  parser.command(
    'get <key>',
    'Read a key through the cache',
    (command) => command.positional('key', WORD).options(OPTIONS),
    async (given) => {
      const { value: bytes, servedBy } = await withClient(given, (client) =>
        client.get(bytesOf(given.key, given)),
      );
      const value = bytes?.toString(given.hex ? 'hex' : 'utf8') ?? null;
      if (given.json) return printJson({ value, servedBy });
      if (value !== null) print(process.stdout.isTTY ? printable(value) : value);
      process.stderr.write(`(${value === null ? 'not found, says' : 'from'} the ${servedBy})\n`);
    },
  );
  parser.command(
    'set <key> <value>',
    'Write a key. Put -- before a key or value that starts with a dash',
    (command) => command.positional('key', WORD).positional('value', WORD).options(OPTIONS),
    async (given) => {
      await withClient(given, (client) =>
        client.set(bytesOf(given.key, given), bytesOf(given.value, given)),
      );
      print(given.json ? JSON.stringify({ stored: true }) : 'stored');
    },
  );
  parser.command(
    'del <key>',
    'Delete a key',
    (command) => command.positional('key', WORD).options(OPTIONS),
    async (given) => {
      const deleted = await withClient(given, (client) => client.delete(bytesOf(given.key, given)));
      print(given.json ? JSON.stringify({ deleted }) : deleted ? 'deleted' : 'not found');
    },
  );
}
