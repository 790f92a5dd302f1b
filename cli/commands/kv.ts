import type { Argv } from 'yargs';
import type { CacheClient } from '../../kv/client/client.js';
import type { Credentials } from '../../common/credentials.js';
import { InputError } from '../../common/errors.js';
import { readUserInput } from '../../common/files.js';
import {
  bytesOf,
  CACHE,
  credentialsOf,
  DEFAULT_CACHE,
  HEX_OPTION,
  JSON_OPTION,
  SECRET_OPTION,
  textOption,
  TIMEOUT,
} from '../options.js';
import { MAX_VALUE_BYTES } from '../../kv/wire/item.js';
import { print, printable, printJson } from '../terminal.js';

const WORD = { type: 'string', demandOption: true } as const;
const OPTIONS = {
  cache: CACHE,
  config: textOption('The deployment’s file, in place of --cache'),
  timeout: TIMEOUT,
  ...SECRET_OPTION,
  ...HEX_OPTION,
  ...JSON_OPTION,
} as const;

interface Given {
  cache?: string;
  config?: string;
  writeKeyFile?: string;
  timeout?: number;
  secretFile?: string;
  hex?: boolean;
}

async function cacheIn(given: Given, writes: boolean): Promise<[string, Credentials]> {
  const { cache = DEFAULT_CACHE, secretFile, writeKeyFile } = given;
  const file =
    given.config && (await (await import('../config-file.js')).ConfigFile.open(given, ['cache']));
  if (!file) return [cache, await credentialsOf({ secretFile, writeKeyFile })];
  const { membershipIn } = await import('../../deploy/config.js');
  const credentials = await file.credentials(
    given,
    'secretFile',
    ...(writes ? (['writeKeyFile'] as const) : []),
  );
  return [membershipIn(file.config).toString(), credentials];
}

async function withClient<T>(
  given: Given & { _: (string | number)[] },
  use: (client: CacheClient) => Promise<T>,
): Promise<T> {
  const { CacheClient, CacheError } = await import('../../kv/index.js');
  const [cache, credentials] = await cacheIn(given, ['set', 'del'].includes(String(given._[0])));
  const client = await CacheClient.connect(cache, { ...credentials, timeoutMs: given.timeout });
  try {
    return await use(client);
  } catch (error) {
    if (!(error instanceof CacheError)) throw error;
    if (error.code === 'too-large') throw new InputError(error.message);
    throw error;
  } finally {
    client.close();
  }
}

export function kv(parser: Argv): void {
  parser.command(
    'get <key>',
    'Read a key through the cache',
    (command) =>
      command.positional('key', WORD).options({
        ...OPTIONS,
        raw: { type: 'boolean', describe: 'Print the value’s exact bytes, with no line ending' },
      }),
    async (given) => {
      const { value: bytes, servedBy } = await withClient(given, (client) =>
        client.get(bytesOf(given.key, given)),
      );
      const value = bytes?.toString(given.hex ? 'hex' : 'utf8') ?? null;
      if (given.json) return printJson({ value, servedBy });
      if (bytes && given.raw) process.stdout.write(bytes);
      else if (value !== null) print(process.stdout.isTTY ? printable(value) : value);
      process.stderr.write(`(${value === null ? 'not found, says' : 'from'} the ${servedBy})\n`);
    },
  );
  parser.command(
    'set <key> [value]',
    'Write a key. Put -- before a key or value that starts with a dash',
    (command) =>
      command
        .positional('key', WORD)
        .positional('value', { type: 'string' })
        .options({
          ...OPTIONS,
          file: textOption('Take the value’s bytes from this file; - is standard input'),
        }),
    async (given) => {
      if ((given.value === undefined) === (given.file === undefined))
        throw new InputError('give either a value or --file');
      const value =
        given.file === undefined
          ? bytesOf(given.value ?? '', given)
          : await readUserInput(given.file, MAX_VALUE_BYTES);
      await withClient(given, (client) => client.set(bytesOf(given.key, given), value));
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
  parser.command(
    'drop <key>',
    'Take a key out of the switch, and leave the store alone',
    (command) => command.positional('key', WORD).options(OPTIONS),
    async (given) => {
      await withClient(given, (client) => client.drop(bytesOf(given.key, given)));
      print(given.json ? JSON.stringify({ dropped: true }) : 'the switch has no copy now');
    },
  );
}
