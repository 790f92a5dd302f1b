import type { ConfigFile } from '../controlplane/controller/config.js';
import type { Fleet } from './fleet.js';
import { ourCommand, type Service } from './service.js';

export interface TargetOptions {
  store: string;
  /** The cache's port. The next two are for P4Runtime and the controller's HTTP; 0 picks free ones. */
  port: number;
  /** Where the embedded switch takes clients. */
  host: string;
}

/** A switch with its backend, waiting for a controller. */
export interface Network {
  cache: string;
  config: Pick<ConfigFile, 'switch' | 'ports' | 'routes' | 'backends'>;
  /** Rejects if the switch dies while starting. */
  failure?: Promise<never>;
}

export function portAfter({ port }: TargetOptions, steps: number): number {
  return port === 0 ? 0 : port + steps;
}

export async function startBackend(
  fleet: Fleet,
  listen: string,
  store: string,
  flags: string[] = [],
): Promise<string> {
  const launch = ({ backend = listen }: Service['addresses']): ReturnType<typeof ourCommand> =>
    // By standard input, since a store's URL may hold a password that `ps` would show.
    ourCommand(['backend', '--listen', backend, '--store', '-', ...flags], store);
  return (await fleet.start(fleet.add('backend', launch))).backend ?? listen;
}
