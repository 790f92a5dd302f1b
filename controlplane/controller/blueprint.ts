import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { formatAddress } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import { readUserFile } from '../../common/files.js';
import type { BuildOptions } from '../../p4/build-options.js';
import { BMV2_FILE, readProgram } from '../../p4/program.js';
import type { Geometry } from '../../p4/scores.js';
import { paperPlan, type Plan, squidPlan } from '../maintenance/plans.js';
import type { ClientOptions, Pipeline } from '../p4runtime/client.js';
import type { Config } from './config.js';

/** A config with its files read and its choices checked: all that a controller needs. */
export interface Blueprint {
  config: Config;
  build: BuildOptions;
  geometry: Geometry;
  client: ClientOptions;
  pipeline: Pipeline;
}

function geometryFor({ size }: Config, { ways, buckets: built }: BuildOptions): Geometry {
  const buckets = size === undefined ? built : Math.floor(size / ways);
  if (buckets >= 1 && buckets <= built) return { ways, buckets };
  throw new InputError(
    `this build holds ${ways} to ${ways * built} slots, not ${size ?? 0}; change the size, or compile another`,
  );
}

export function planFor({ build, geometry }: Blueprint): Plan {
  return build.rule === 'paper' ? paperPlan(geometry) : squidPlan(geometry);
}

async function clientOptions({
  switch: { address, deviceId, tls },
  electionId,
}: Config): Promise<ClientOptions> {
  const read = async (path?: string): Promise<Buffer | undefined> =>
    path ? readUserFile(path) : undefined;
  return {
    address: formatAddress(address),
    deviceId,
    electionId,
    tls: tls && {
      ca: await read(tls.ca),
      cert: await read(tls.cert),
      key: await read(tls.key),
      serverName: tls.serverName,
    },
  };
}

export async function loadBlueprint(config: Config): Promise<Blueprint> {
  const { folder, options: build, p4info } = await readProgram(config.program);
  const geometry = geometryFor(config, build);
  const deviceConfig = await readUserFile(join(folder, BMV2_FILE));
  // A new size moves keys between slots, and a new backend moves them between owners. Either could
  // strand a stale copy, so both are in the cookie, and the push that follows empties the cache.
  const backends = config.backends.map((backend) => JSON.stringify(backend)).sort();
  const digest = createHash('sha256').update(p4info).update(deviceConfig);
  const cookie = digest
    .update(JSON.stringify([geometry, backends]))
    .digest()
    .readBigUInt64BE();
  return {
    config,
    build,
    geometry,
    client: await clientOptions(config),
    pipeline: { p4info, deviceConfig, cookie },
  };
}
