import type { Host } from '../../p4/frames.js';
import { FLUSH_PORT } from '../../p4/probes.js';
import { pipeOf, portsOf, recirculationPort } from '../../p4/tofino-ports.js';
import type { TableEntry } from '../p4runtime/entities.js';
import type { Config } from './config.js';
import type { Dialect } from './dialect.js';

/** The entries of the roles table, which says who a packet is from, and which pipe it is for. */

const Role = { Client: 1, Backend: 2, Controller: 3 } as const;
export const MAX_ROLES = 512;

/** The pipe whose cache holds the keys of the backend on a port. With one cache, that is pipe 0. */
export function ownerOf(port: number, { steers }: Dialect): number {
  return steers ? pipeOf(port) : 0;
}

export function pipesOf({ backends }: Config, dialect: Dialect): number[] {
  return [...new Set(backends.map(({ port }) => ownerOf(port, dialect)))].sort();
}

export function isFlushRole({ match }: TableEntry): boolean {
  return match?.source_port === FLUSH_PORT && !('source' in match);
}

/** What matches the requests to a backend that the switch may answer. */
function requestsTo({ ip, port }: Host, { clients }: Config): TableEntry['match'][] {
  const to = { destination: ip, destination_port: port };
  if (!clients || clients.some(({ prefixLength }) => prefixLength === 0)) return [to];
  return clients.map(({ value, prefixLength }) => ({
    ...to,
    source: { value, mask: 2 ** 32 - 2 ** (32 - prefixLength) },
  }));
}

/** Requests that have no role where they entered, and probes for other pipes than the CPU port's. */
function steering(config: Config, dialect: Dialect): TableEntry[] {
  const { cpuPort } = config.switch;
  const steer = (owner: number, match: TableEntry['match'], priority: number): TableEntry => ({
    table: 'roles',
    match,
    priority,
    action: 'steer',
    params: { recirculation_port: recirculationPort(cpuPort, owner) },
  });
  const pipe = pipeOf(cpuPort);
  return [
    ...config.backends
      .filter(({ port }) => config.ports.some((other) => pipeOf(other) !== pipeOf(port)))
      .flatMap(({ address, port }) =>
        requestsTo(address, config).map((match) => steer(pipeOf(port), match, 1)),
      ),
    ...pipesOf(config, dialect)
      .filter((owner) => owner !== pipe)
      .map((owner) =>
        steer(
          owner,
          { port: cpuPort, destination_port: owner, arrival: portsOf(pipe) },
          Role.Controller + 2,
        ),
      ),
  ];
}

export function rolesOf(config: Config, dialect: Dialect): TableEntry[] {
  const { backends, pipeline } = config;
  const { cpuPort } = config.switch;
  const { prefix, steers } = dialect;
  const role = (assigned: number, match: TableEntry['match'], rank = assigned): TableEntry => ({
    table: `${prefix}roles`,
    match,
    // Steering takes the lowest priority.
    priority: steers ? rank + 1 : rank,
    action: `${prefix}assign_role`,
    params: { assigned },
  });
  const flush = role(Role.Backend, { port: cpuPort, source_port: FLUSH_PORT }, Role.Controller + 1);
  return [
    role(Role.Controller, { port: cpuPort }),
    ...(pipeline === 'keep' ? [flush] : []),
    ...backends.map(({ address, port }) =>
      role(Role.Backend, { port, source: address.ip, source_port: address.port }),
    ),
    ...backends.flatMap(({ address, port }) =>
      requestsTo(address, config).map((match) =>
        role(Role.Client, { ...match, ...(steers && { arrival: portsOf(pipeOf(port)) }) }),
      ),
    ),
    ...(steers ? steering(config, dialect) : []),
  ];
}
