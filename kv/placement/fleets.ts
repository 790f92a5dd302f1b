import { hash as digest } from 'node:crypto';
import { choose } from '../../common/errors.js';
import { parseParameters } from '../../common/parameters.js';
import { HASHES } from './hashes.js';
import { Pymemcache } from './pymemcache.js';
import { ketamaPoints, Ring, totalWeight } from './ring.js';
import {
  type FleetPlacement,
  labelled,
  type Server,
  withoutUsualPort,
  withPort,
} from './servers.js';
import { twemproxy } from './twemproxy.js';

export type { FleetPlacement, Server };

type Kind = (settings: readonly string[], servers: readonly Server[]) => FleetPlacement;

/** libmemcached with MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED. */
const ketama: Kind = (settings, servers) => {
  parseParameters({}, settings, 'ketama');
  return new Ring('ketama', HASHES.md5, ketamaPoints(labelled(servers, withoutUsualPort)));
};

/** Dalli takes the last point at or before a key, so its ring is mirrored to make it one of ours. */
const dalli: Kind = (settings, servers) => {
  parseParameters({}, settings, 'dalli');
  const pool = labelled(servers, withPort);
  const total = totalWeight(pool);
  const points = pool.flatMap((owner) =>
    Array.from({ length: Math.floor((160 * pool.length * owner.weight) / total) }, (_, at) => ({
      position: ~digest('sha1', `${owner.label}:${at}`, 'buffer').readUInt32BE() >>> 0,
      owner,
    })),
  );
  return new Ring('dalli', (key) => ~HASHES.crc32a(key) >>> 0, points.reverse());
};

const KINDS: Record<string, Kind> = {
  twemproxy,
  ketama,
  pymemcache: (settings, servers) => new Pymemcache(settings, servers),
  dalli,
};

export const FLEETS: readonly string[] = Object.keys(KINDS);

/** Places keys as another program does. `spec` is like `dalli` or `twemproxy:hash=murmur:tag={}`. */
export function fleetPlacement(spec: string, servers: readonly Server[]): FleetPlacement {
  const [kind, ...settings] = spec.split(':');
  return choose(KINDS, kind, 'placement')(settings, servers);
}
