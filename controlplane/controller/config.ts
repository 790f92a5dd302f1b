import { dirname, resolve } from 'node:path';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { ipNumber, parseAddress, parseListener } from '../../common/address.js';
import { InputError, messageOf } from '../../common/errors.js';
import { FILE_LIMITS, parseDocument, readUserInput } from '../../common/files.js';
import { parseCount, parseNumber } from '../../common/numbers.js';
import { validate } from '../../common/validate.js';
import type { Host } from '../../p4/frames.js';
import { MAX_CACHED_VALUE_BYTES } from '../../p4/wire.js';
import { C_RANGE } from '../maintenance/paper-plan.js';
import { TOFINO_SERVERS } from './device-config.js';

/** Runs one of our own parsers as a step of the schema, so that its error gets the field's path. */
function parsed<T>(parse: (text: string) => T): z.ZodType<T, string | number> {
  return z
    .union([z.string(), z.number()], 'needs one value; give it, or leave the field out')
    .transform((given, context) => {
      try {
        return parse(String(given));
      } catch (error) {
        context.addIssue({ code: 'custom', message: messageOf(error) });
        return z.NEVER;
      }
    });
}

function parsePrefix(text: string): { value: number; prefixLength: number } {
  const [, address = text, length = '32'] = /^(.*)\/(\d+)$/.exec(text) ?? [];
  const [value, prefixLength] = [ipNumber(address), Number(length)];
  if (prefixLength <= 32 && value % 2 ** (32 - prefixLength) === 0) return { value, prefixLength };
  throw new InputError(`${text} has bits set past its length, or a length over 32`);
}

function parseHost(text: string): Host {
  const { host, port } = parseAddress(text, 'it');
  return { ip: ipNumber(host), port };
}

function idFrom(least: bigint): z.ZodType<bigint, string | number> {
  const parseId = (text: string): bigint => {
    const id = /^(0|[1-9]\d*)$/.test(text) ? BigInt(text) : -1n;
    if (id >= least && id < 2n ** 64n) return id;
    throw new InputError(`must be a whole number from ${least} to 2^64 - 1`);
  };
  return z.union([z.int(), z.string()]).pipe(parsed(parseId));
}

/** 511 is BMv2's drop port. */
const port = z.int().min(0).max(510);
const address = parsed((text) => parseAddress(text, 'it'));
const mac = z.string().regex(/^[\da-f]{2}(:[\da-f]{2}){5}$/i, 'must be like 02:00:00:00:00:01');

const listener = parsed((text) => parseListener(text, 'it'));
const file = z.string().min(1, 'must name a file').optional();

const BACKEND = z.strictObject({
  /** Where clients send to, and the switch's port that leads there. */
  address: parsed(parseHost),
  port,
  store: z.string().optional(),
  /** The store's, where its HOST:PORT will not do. */
  name: z
    .string()
    .regex(/^[^\s,]+$/, 'must be one word, with no comma')
    .optional(),
  weight: z.number().min(0).max(1e6).default(1),
  /** Its own sockets. */
  listen: address.optional(),
  stream: address.optional(),
  http: address.optional(),
});

const FIELDS = z.strictObject({
  version: z.literal([1, 2], 'this release reads versions 1 and 2, given as a number'),
  switch: z.strictObject({
    address,
    /** The default is 1, or 0 for bf_switchd. */
    deviceId: idFrom(0n).optional(),
    cpuPort: port.default(255),
    /** Which P4Runtime server a Tofino runs. */
    server: z.enum(TOFINO_SERVERS).default('stratum'),
    tls: z
      .strictObject({ ca: z.string(), cert: z.string(), key: z.string(), serverName: z.string() })
      .partial()
      .refine(({ cert, key }) => !cert === !key, 'cert and key go together')
      .optional(),
    /** For `p4squid switch`: XDP's ports 1, 2 and so on, or else the embedded switch. */
    interfaces: z.array(z.string()).min(1).optional(),
    mode: z.enum(['native', 'generic']).optional(),
    embedded: z.boolean().optional(),
    http: address.optional(),
  }),
  electionId: idFrom(1n).default(1n),
  /** `keep` is for a switch whose program, and whose routes, are someone else's. */
  pipeline: z.enum(['push', 'keep']).default('push'),
  /** A build's folder. The default is the bundled BMv2 build. */
  program: z.string().optional(),
  size: parsed((text) => parseCount(text, 'it', { min: 1, max: 2 ** 26 })).optional(),
  /** LRFU’s decay per request, for a build with the paper’s rule. */
  c: parsed((text) => parseNumber(text, 'it', C_RANGE)).optional(),
  ports: z.array(port).default([]),
  routes: z
    .array(
      z
        .strictObject({ prefix: parsed(parsePrefix).optional(), mac: mac.optional(), port })
        .refine((route) => !route.prefix !== !route.mac, 'a route has either a prefix or a mac'),
    )
    .max(512)
    .default([]),
  backends: z.array(BACKEND).min(1).max(255),
  /** Those that the switch may answer. The default is all. */
  clients: z.array(parsed(parsePrefix)).min(1, 'list some, or leave the field out').optional(),
  placement: z.string().optional(),
  storesAreCaches: z.boolean().default(false),
  throughSwitch: address.optional(),
  maxStale: z.number().min(0.1).max(1e6).optional(),
  valueBytes: z.int().min(1).max(MAX_CACHED_VALUE_BYTES).optional(),
  flush: z.boolean().optional(),
  gateway: z
    .strictObject({
      listen: listener,
      redis: listener,
      http: address,
      timeout: z.int().min(1),
      failedReads: z.enum(['error', 'miss']),
    })
    .partial()
    .default({}),
  /** The controller's. */
  http: address.optional(),
  httpNames: z.array(z.string()).optional(),
  slotValues: z.boolean().default(true),
  tokenFile: file,
  secretFile: file,
  writeKeyFile: file,
});

function repeated(values: readonly unknown[]): number {
  const texts = values.map((value) => JSON.stringify(value).toLowerCase());
  return texts.findIndex((text, at) => texts.indexOf(text) !== at);
}

const CONFIG = FIELDS.superRefine((config, context) => {
  const complain = (at: number, list: string, message: string): void => {
    if (at >= 0) context.addIssue({ code: 'custom', path: [list, at], message });
  };
  const { ports, routes, backends } = config;
  // Then the config has no say in forwarding.
  const isKept = config.pipeline === 'keep' || config.switch.embedded;
  const isUnlisted = (user: { port: number }): boolean => !isKept && !ports.includes(user.port);
  if (!isKept && ports.length < 2)
    context.addIssue({ code: 'custom', path: ['ports'], message: 'needs at least two' });
  for (const list of isKept ? (['ports', 'routes'] as const) : [])
    complain(
      config[list].length > 0 ? 0 : -1,
      list,
      'is for our own forwarding; with pipeline: keep or the embedded switch, leave it out',
    );
  complain(ports.indexOf(config.switch.cpuPort), 'ports', 'is the CPU port; leave it out');
  complain(repeated(config.clients ?? []), 'clients', 'is listed twice');
  complain(repeated(ports), 'ports', 'is listed twice');
  complain(routes.findIndex(isUnlisted), 'routes', 'its port is not among ports');
  complain(backends.findIndex(isUnlisted), 'backends', 'its port is not among ports');
  complain(
    repeated(routes.map((route) => route.prefix ?? route.mac ?? '')),
    'routes',
    'is listed twice',
  );
  complain(repeated(backends.map((backend) => backend.address)), 'backends', 'is listed twice');
});

export type Config = z.output<typeof CONFIG>;
/** A config as its file spells it. */
export type ConfigFile = z.input<typeof CONFIG>;

/** Paths in the config count from `folder`. */
export function parseConfig(value: unknown, source: string, folder = '.'): Config {
  const config = validate(CONFIG, value, source);
  const { tls } = config.switch;
  for (const path of ['program', 'tokenFile', 'secretFile', 'writeKeyFile'] as const)
    config[path] &&= resolve(folder, config[path]);
  for (const port of ['listen', 'redis'] as const) {
    const where = config.gateway[port];
    if (typeof where === 'string') config.gateway[port] = resolve(folder, where);
  }
  for (const file of ['ca', 'cert', 'key'] as const)
    if (tls?.[file]) tls[file] = resolve(folder, tls[file]);
  return config;
}

/** Reads YAML or JSON, from standard input for `-`. */
export async function readConfigFile(path: string): Promise<unknown> {
  const bytes = await readUserInput(path, FILE_LIMITS.config);
  return parseDocument(bytes, path, 'YAML or JSON', (text) =>
    parseYaml(text, { logLevel: 'error' }),
  );
}

export async function readConfig(path: string): Promise<Config> {
  return parseConfig(await readConfigFile(path), path, dirname(path));
}
