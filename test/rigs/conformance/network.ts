import { ipNumber } from '../../../common/address.js';
import { type Config, parseConfig } from '../../../controlplane/controller/config.js';
import { type Dialect, OWN_PROGRAM } from '../../../controlplane/controller/dialect.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { encodeFrame, type Host } from '../../../p4/frames.js';
import { encodeMessage } from '../../../p4/wire.js';

/** The labs' ports, hosts and routes, which scripted traffic assumes. */

/** Of the software switches' lab. The reference also knows the sides of any other lab by them. */
export const Port = { Client: 1, Backend: 2, Bystander: 3, Cpu: 255 } as const;

export interface Site {
  host: Host;
  port: number;
}

export interface Lab {
  clients: Site[];
  backends: Site[];
  bystander: number;
  dialect: Dialect;
  config: Config;
}

function labOf(
  ports: { clients: number[]; backends: number[]; bystander: number; cpu: number },
  dialect: Dialect,
): Lab {
  const { clients, backends, bystander } = ports;
  const config = parseConfig(
    {
      version: 1,
      switch: { address: 9559, cpuPort: ports.cpu, server: 'bf_switchd' },
      ports: [...clients, ...backends, bystander],
      routes: [
        ...clients.map((port, at) => ({ prefix: `10.${at + 1}.0.0/16`, port })),
        { prefix: '10.1.2.0/24', port: bystander },
        { mac: '02:00:00:00:00:33', port: bystander },
      ],
      backends: backends.map((port, at) => ({ address: `10.0.0.${at + 2}:7300`, port })),
    },
    'the lab',
  );
  return {
    clients: clients.map((port, at) => ({
      host: { ip: ipNumber(`10.${at + 1}.0.1`), port: 4000 },
      port,
    })),
    backends: config.backends.map(({ address, port }) => ({ host: address, port })),
    bystander,
    dialect,
    config,
  };
}

const SOFTWARE_LAB = labOf(
  { clients: [Port.Client], backends: [Port.Backend], bystander: Port.Bystander, cpu: Port.Cpu },
  OWN_PROGRAM,
);
export const LAB_CONFIG = SOFTWARE_LAB.config;
export const CLIENT = SOFTWARE_LAB.clients[0].host;
export const BACKEND = SOFTWARE_LAB.backends[0].host;

/** A Tofino has a client in each pipe, and backends in pipes 0 and 2. One of those has the CPU port. */
export function labFor({ target }: BuildOptions): Lab {
  if (target === 'bmv2') return SOFTWARE_LAB;
  const cpu = target === 'tofino' ? 320 : 0;
  return labOf(
    { clients: [8, 136, 264, 392], backends: [16, 272], bystander: 280, cpu },
    { prefix: '', steers: true },
  );
}

export function frameOf(
  from: Host,
  to: Host,
  message: Parameters<typeof encodeMessage>[0],
): Buffer {
  return encodeFrame({ from, to, payload: encodeMessage(message) });
}
