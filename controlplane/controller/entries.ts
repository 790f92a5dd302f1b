import type { Geometry, ScoreSettings } from '../../p4/scores.js';
import { portsOf } from '../../p4/tofino-ports.js';
import type { Collection } from '../p4runtime/client.js';
import type { Entity, TableEntry } from '../p4runtime/entities.js';
import type { Config } from './config.js';
import { OWN_PROGRAM } from './dialect.js';
import { rolesOf } from './roles.js';

/** What the controller writes to the switch. These names and numbers are the P4 programs'. */

/** The call for a round is a clone of some reply, whole, since BMv2 refuses to truncate one. */
const ROUND_DUE_SESSION = { '': 1, squid_: 500 };

export const EVENTS_COUNTER = 'events';
export const EVENTS = [
  'hits',
  'misses',
  'fills',
  'refusals',
  'invalidations',
  'overtaken',
] as const;

export function settingsEntry(
  settings: ScoreSettings,
  { buckets }: Geometry,
  epoch: number,
  { prefix, steers } = OWN_PROGRAM,
  pipe = 0,
): TableEntry {
  const { bonus, cap, tick, roundMisses } = settings;
  // Every build has the one parameter, which its rule reads as an age or as a score.
  const level = 'waterAge' in settings ? settings.waterAge : settings.waterScore;
  return {
    table: `${prefix}settings`,
    ...(steers ? { match: { arrival: portsOf(pipe) }, priority: 1 } : { isDefault: true }),
    action: `${prefix}configure`,
    params: {
      last_bucket: buckets - 1,
      epoch,
      ...(tick === undefined ? { bonus, cap } : { tick }),
      level: level >>> 0,
      round_misses: roundMisses,
    },
  };
}

/** Returns undefined for a switch that was never configured. */
export function settingsIn(
  entry: TableEntry<bigint> | undefined,
): { epoch: number; buckets: number; tick?: number; roundMisses: number } | undefined {
  const param = (name: string): number => Number(entry?.params?.[name] ?? 0);
  if (param('epoch') === 0) return undefined;
  return {
    epoch: param('epoch'),
    buckets: param('last_bucket') + 1,
    tick: param('tick') || undefined,
    roundMisses: param('round_misses'),
  };
}

function forward(
  table: string,
  destination: NonNullable<TableEntry['match']>[string],
  port: number,
): TableEntry {
  return { table, match: { destination }, action: 'forward', params: { port } };
}

/** Each backend gets a route of its own, unless the config gives one for its address. */
function ipRoutes({ routes, backends }: Config): TableEntry[] {
  const hosts = backends.map(({ address, port }) => ({
    prefix: { value: address.ip, prefixLength: 32 },
    port,
  }));
  const byPrefix = new Map<string, TableEntry>();
  for (const { prefix, port } of [...hosts, ...routes]) {
    if (prefix) byPrefix.set(JSON.stringify(prefix), forward('ip_routes', prefix, port));
  }
  return [...byPrefix.values()];
}

/** A pipeline that is someone else's gets only what the cache needs. */
export function contentsOf(config: Config, dialect = OWN_PROGRAM): [Collection, Entity[]][] {
  const { ports, routes } = config;
  const { prefix } = dialect;
  const cache: [Collection, Entity[]][] = [
    [
      'cloneSessions',
      [{ cloneSession: ROUND_DUE_SESSION[prefix], ports: [config.switch.cpuPort] }],
    ],
    [{ table: `${prefix}roles` }, rolesOf(config, dialect)],
  ];
  if (config.pipeline === 'keep') return cache;
  const groupOf = (port: number): number => port + 1;
  const macRoutes = routes.flatMap(({ mac, port }) =>
    mac ? [forward('mac_routes', BigInt(`0x${mac.replaceAll(':', '')}`), port)] : [],
  );
  return [
    // Before any route: no traffic may pass while the switch would miss an acknowledgement.
    ...cache,
    [
      'multicastGroups',
      ports.map((port) => ({
        multicastGroup: groupOf(port),
        ports: ports.filter((other) => other !== port),
      })),
    ],
    [{ table: 'ip_routes' }, ipRoutes(config)],
    [{ table: 'mac_routes' }, macRoutes],
    [
      { table: 'floods' },
      ports.map((port) => ({
        table: 'floods',
        match: { port },
        action: 'flood',
        params: { group: groupOf(port) },
      })),
    ],
  ];
}
