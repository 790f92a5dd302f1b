import type { InferredOptionTypes } from 'yargs';
import { type Address, parseAddress } from '../common/address.js';
import { type Credentials, readCredential } from '../common/credentials.js';
import { InputError, quote } from '../common/errors.js';
import { parseCount, parseNumber } from '../common/numbers.js';
import { parseWeight } from '../kv/placement/membership.js';
import { MAX_CACHED_VALUE_BYTES, PADDED_VALUE_BYTES } from '../p4/wire.js';
import { CAPTURE_KEYS, type TraceOptions } from '../traces/options.js';
import { inform, warn } from './terminal.js';

interface ValueOption<T> {
  type: 'string';
  requiresArg: true;
  describe: string;
  coerce: (given: string | string[]) => T;
}

/** An option with one value. If it is given twice, the later one counts. */
export function valueOption<T>(describe: string, parse: (text: string) => T): ValueOption<T> {
  const coerce = (given: string | string[]): T => parse([given].flat().at(-1) ?? '');
  return { type: 'string', requiresArg: true, describe, coerce };
}

export function textOption(describe: string): ValueOption<string> {
  return valueOption(describe, String);
}

export function countOption(
  flag: string,
  describe: string,
  min = 0,
  max = Number.MAX_SAFE_INTEGER,
): ValueOption<number> {
  return valueOption(describe, (text) => parseCount(text, flag, { min, max }));
}

export function choiceOption<const T extends string>(
  flag: string,
  describe: string,
  choices: readonly T[],
): ValueOption<T> {
  return valueOption(`${describe}: ${choices.join(', ')}`, (text) => {
    if (choices.includes(text as T)) return text as T;
    throw new InputError(`${flag} must be one of ${choices.join(', ')}`);
  });
}

/** An option that takes a comma-separated list, and may be repeated. */
export function numberOption(flag: string, describe: string, min: number): ValueOption<number> {
  return valueOption(describe, (text) => parseNumber(text, flag, { min, max: 1e12 }));
}

export function listOption(
  describe: string,
  split = (text: string): string[] => text.split(','),
): ValueOption<string[]> {
  return { ...textOption(describe), coerce: (given) => [given].flat().flatMap(split) };
}

export function addressOption(flag: string, describe: string): ValueOption<Address> {
  return valueOption(describe, (text) => parseAddress(text, flag));
}

export function addressesOption(flag: string, describe: string): ValueOption<Address[]> {
  return valueOption(describe, (text) => text.split(',').map((entry) => parseAddress(entry, flag)));
}

export const HEX_OPTION = {
  hex: { type: 'boolean', describe: 'Keys and values are in hexadecimal' },
} as const;

export function bytesOf(text: string, { hex }: { hex?: boolean }): Buffer {
  if (hex && !/^([\da-f]{2})*$/i.test(text))
    throw new InputError(`${quote(text)} is not pairs of hexadecimal digits`);
  return Buffer.from(text, hex ? 'hex' : 'utf8');
}

export const DEFAULT_CACHE = '127.0.0.1:7300';
export const CACHE = textOption(`The address that deploy printed (default ${DEFAULT_CACHE})`);
export const WEIGHTS = valueOption('Each backend’s capacity, such as 1,1,2', (text) =>
  text.split(',').map(parseWeight),
);
export const KEYS_MOVED = {
  type: 'boolean',
  describe: 'The stores’ keys have been moved to suit new weights',
} as const;
export const FLUSH = {
  type: 'boolean',
  describe: 'Obey flush_all, which empties the stores (the default); --no-flush refuses it',
} as const;
export const STORE = textOption(
  'memory: (the default), silt:DIR, redis://HOST:PORT, redis+sentinel://HOST:PORT,…/NAME, ' +
    'redis+cluster://HOST:PORT,… or memcached://HOST:PORT',
);
export const MAX_STALE = valueOption(
  'Seconds that the switch may keep a copy, for a store that others write to unheard',
  (text) => parseNumber(text, '--max-stale', { min: 0.1, max: 1e6 }),
);
export const USE_CACHE = {
  type: 'boolean',
  describe: '--no-cache keeps every value out of the switch, which then only forwards',
} as const;
export const VALUE_BYTES = countOption(
  '--value-bytes',
  `The longest value to cache, up to ${MAX_CACHED_VALUE_BYTES} (default ${PADDED_VALUE_BYTES})`,
  1,
  MAX_CACHED_VALUE_BYTES,
);
export const TIMEOUT = countOption('--timeout', 'Milliseconds to keep trying (default 5000)', 1);
export const LOG_LEVEL = choiceOption('--log-level', 'The least that is logged', [
  'debug',
  'info',
  'warn',
  'error',
  'silent',
]);

function fileOption(flag: string, describe: string): ValueOption<string> {
  return valueOption(describe, (path) => {
    if (path === '') throw new InputError(`${flag} must name a file`);
    return path;
  });
}

export const TOKEN_OPTION = {
  'token-file': fileOption(
    '--token-file',
    'A file with the HTTP ports’ token (or set P4SQUID_TOKEN)',
  ),
};
export const HTTP_NAME_OPTION = {
  'http-name': listOption('Host names that the HTTP port answers to, besides its address'),
};
export const CONFIG_OPTIONS = {
  config: textOption(
    'The deployment’s YAML or JSON file, which SIGHUP reloads; - is standard input',
  ),
  check: { type: 'boolean', describe: 'Only check the config, and print what it comes to' },
} as const;
export const FAILED_READS = choiceOption(
  '--failed-reads',
  'What the gateway answers to a read whose store is down',
  ['error', 'miss'],
);
export const MONITOR_OPTIONS = {
  ...HTTP_NAME_OPTION,
  http: addressOption('--http', 'Where to serve /metrics and /ready'),
  'log-level': LOG_LEVEL,
  ...TOKEN_OPTION,
} as const;
export const SECRET_OPTION = {
  'secret-file': fileOption(
    '--secret-file',
    'A file with the secret that places keys (or set P4SQUID_SECRET)',
  ),
  'write-key-file': fileOption(
    '--write-key-file',
    'A file with the key that writes are signed with (or set P4SQUID_WRITE_KEY)',
  ),
};

export async function credentialsOf(given: {
  tokenFile?: string;
  secretFile?: string;
  writeKeyFile?: string;
}): Promise<Credentials> {
  return {
    token: await readCredential('token', given.tokenFile),
    secret: await readCredential('secret', given.secretFile),
    writeKey: await readCredential('writeKey', given.writeKeyFile),
  };
}

export const JSON_OPTION = { json: { type: 'boolean', describe: 'Print JSON' } } as const;

export const TRACES_ARGUMENT = {
  type: 'string',
  array: true,
  demandOption: true,
  describe: 'Files, - for standard input, or a generator such as zipf:0.99,keys=1m,requests=10m',
} as const;

export const TRACE_OPTIONS = {
  format: textOption('The trace format, if it is not found from the content'),
  key: choiceOption('--key', 'What identifies a packet', CAPTURE_KEYS),
  pattern: textOption(
    'A regular expression for a log’s lines, with groups such as (?<key>\\S+), op and size',
  ),
  'key-column': listOption('The columns that form the key: names, or numbers from 1'),
  'op-column': textOption('The column that tells reads from writes, or none'),
  'write-op': listOption(
    'The values of that column that are writes, if they are not the usual words',
  ),
  'offset-column': textOption('The column of byte offsets, if its name does not say so'),
  'size-column': textOption('The column of sizes in bytes, or none'),
  'block-size': valueOption(
    'The bytes in a block, for rows with an offset and a size (default 4096)',
    (text) =>
      parseCount(text.replace(/(?<=[kmg])iB$/i, ''), '--block-size', { min: 1, max: 2 ** 30 }),
  ),
  delimiter: textOption('The CSV delimiter: a character, tab or space'),
  header: { type: 'boolean', describe: 'The first row is a header (--no-header: it is data)' },
  comments: {
    type: 'boolean',
    describe: 'Lines that start with # are comments (--no-comments: data)',
  },
  'skip-lines': countOption('--skip-lines', 'Lines to pass over at the top'),
  member: textOption('The files to read in a tar archive, such as "hm_*"'),
  limit: countOption('--limit', 'Stop after this many reads and writes', 1),
  sample: valueOption('Keep this share of the keys, such as 0.01', (text) =>
    parseNumber(text, '--sample', { min: 0, max: 1 }),
  ),
  'allow-truncated': { type: 'boolean', describe: 'Use what comes before a cut-off tail' },
  seed: countOption('--seed', 'Seeds generators and sampling (default 1)'),
} as const;

export function traceOptions(given: InferredOptionTypes<typeof TRACE_OPTIONS>): TraceOptions {
  const { format, key, delimiter, header, comments, member, limit, sample, seed } = given;
  return {
    ...{ format, key, delimiter, header, comments, member, limit, sample, seed },
    pattern: given.pattern,
    keyColumns: given['key-column'],
    opColumn: given['op-column'],
    writeOps: given['write-op'],
    offsetColumn: given['offset-column'],
    sizeColumn: given['size-column'],
    blockSize: given['block-size'],
    skipLines: given['skip-lines'],
    allowTruncated: given['allow-truncated'],
    onWarning: warn,
    onReading: inform,
  };
}
