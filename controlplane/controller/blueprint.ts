import { createHash } from 'node:crypto';
import { resolve } from 'node:path';

import { formatAddress } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import { FILE_LIMITS, readUserFile } from '../../common/files.js';
import type { BuildOptions } from '../../p4/build-options.js';
import { bundledFor, readProgram } from '../../p4/program.js';
import { importRule, type OwnRule } from '../../p4/rules/own.js';
import type { Geometry } from '../../p4/scores.js';
import { type Chip, pipeOf, portProblem } from '../../p4/tofino-ports.js';
import { GhostPlan } from '../maintenance/ghost-plan.js';
import { ownPlan } from '../maintenance/own-plan.js';
import { PAPER_TUNING, paperPlan } from '../maintenance/paper-plan.js';
import type { Plan } from '../maintenance/plan.js';
import { SquidPlan } from '../maintenance/squid-plan.js';
import type { ClientOptions, Pipeline } from '../p4runtime/client.js';
import type { Config } from './config.js';
import { deviceConfigOf } from './device-config.js';
import { type Dialect, dialectOf } from './dialect.js';
import { type Quirks, quirksOf } from './quirks.js';
import { MAX_ROLES, pipesOf, rolesOf } from './roles.js';

/** A config with its files read and its choices checked: all that a controller needs. */
export interface Blueprint {
  config: Config;
  build: BuildOptions;
  own?: OwnRule;
  dialect: Dialect;
  /** Of each pipe's cache. */
  geometry: Geometry;
  /** Those that have a backend, and so a cache. */
  pipes: number[];
  client: ClientOptions;
  pipeline: Pipeline;
  quirks: Quirks;
}

function geometryFor(
  { size }: Pick<Config, 'size'>,
  { ways, buckets: built }: BuildOptions,
): Geometry {
  const buckets = size === undefined ? built : Math.floor(size / ways);
  if (buckets >= 1 && buckets <= built) return { ways, buckets };
  throw new InputError(
    `this build holds ${ways} to ${ways * built} slots, not ${size ?? 0}; change the size, or compile another`,
  );
}

function checkForTofino(
  config: Config,
  chip: Chip,
  { ways, buckets }: Geometry,
  dialect: Dialect,
): void {
  const { ports } = config;
  const { cpuPort } = config.switch;
  if (config.pipeline === 'keep') throw new InputError('pipeline: keep is for v1model programs');
  if (buckets & (buckets - 1))
    throw new InputError(`on Tofino the size must be ${ways} times a power of two`);
  const problem = portProblem(chip, cpuPort, ports);
  if (problem) throw new InputError(problem);
  const stray = ports.find((port) => pipeOf(port) !== pipeOf(cpuPort));
  if (stray === undefined || dialect.steers) return;
  throw new InputError(
    `port ${stray} is in pipe ${pipeOf(stray)} and the CPU port, ${cpuPort}, in pipe ${pipeOf(cpuPort)}; ` +
      'this build is from 0.2 or before and serves one pipe, so compile it again',
  );
}

function checkRolesFit(config: Config, dialect: Dialect): void {
  const excess = rolesOf(config, dialect).length - MAX_ROLES;
  if (excess <= 0) return;
  throw new InputError(
    config.clients
      ? `the roles table has ${MAX_ROLES} entries, and each of the clients takes one for each backend; list fewer, wider prefixes`
      : `the roles table is too small for so many backends with ports in several pipes; remove ${Math.ceil(excess / 3)}`,
  );
}

/** With `pipeline: keep`, the switch says what it runs. */
export function forRunningProgram(blueprint: Blueprint, p4info: Buffer): Blueprint {
  const dialect = dialectOf(p4info);
  const { config } = blueprint;
  const { build = blueprint.build } = dialect;
  if (build.compact)
    throw new InputError(
      'pipeline: keep needs a cache that can be emptied, and a compact one cannot',
    );
  if (build.rule === 'own' && !blueprint.own)
    throw new InputError(
      'the switch runs a rule of your own; name its build as program, for its plan',
    );
  checkRuleTakes(build, config.c);
  return { ...blueprint, dialect, build, geometry: geometryFor(config, build) };
}

export function checkRuleTakes({ rule }: BuildOptions, c: number | undefined): void {
  if (c === undefined || rule === 'paper') return;
  throw new InputError(
    `c is for the paper’s rule, and this build has the ${rule} rule; compile one with --rule paper`,
  );
}

export function planFor({ build, own, geometry, config: { c = PAPER_TUNING.c } }: Blueprint): Plan {
  if (build.rule === 'own' && own) return ownPlan(own, geometry);
  if (build.rule === 'ghost') return new GhostPlan(geometry);
  return build.rule === 'paper'
    ? paperPlan(geometry, { ...PAPER_TUNING, c })
    : new SquidPlan(geometry);
}

async function clientOptions(
  { switch: { address, tls }, electionId }: Config,
  { deviceId, padValues }: Quirks,
): Promise<ClientOptions> {
  const read = async (path?: string): Promise<Buffer | undefined> =>
    path ? readUserFile(path, FILE_LIMITS.secret) : undefined;
  return {
    address: formatAddress(address),
    deviceId,
    padValues,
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
  const program = await readProgram(config.program ?? bundledFor(config.valueBytes));
  const { options: build, p4info } = program;
  const dialect = dialectOf(p4info);
  // Until the switch has said what it runs, there is nothing to hold these to.
  const isKnown = config.pipeline === 'push';
  const geometry = geometryFor(isKnown ? config : {}, build);
  if (isKnown) checkRuleTakes(build, config.c);
  if (build.target !== 'bmv2') checkForTofino(config, build.target, geometry, dialect);
  checkRolesFit(config, dialect);
  const quirks = quirksOf(config, build);
  const deviceConfig = await deviceConfigOf(program, config.switch.server);
  // A new size moves keys between slots, and a new backend moves them between owners. Either could
  // strand a stale copy, so both are in the cookie, and the push that follows empties the cache.
  const backends = config.backends
    .map(({ address, port }) => JSON.stringify({ address, port }))
    .sort();
  const digest = createHash('sha256').update(p4info).update(deviceConfig);
  const cookie = digest
    .update(JSON.stringify([geometry, backends]))
    .digest()
    .readBigUInt64BE();
  return {
    config,
    build,
    own:
      program.own === undefined
        ? undefined
        : await importRule(resolve(program.folder, program.own)),
    dialect,
    geometry,
    pipes: pipesOf(config, dialect),
    quirks,
    client: await clientOptions(config, quirks),
    pipeline: { p4info, deviceConfig, cookie },
  };
}
