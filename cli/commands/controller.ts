import { once } from 'node:events';
import type { Argv } from 'yargs';
import { formatAddress } from '../../common/address.js';
import type { Blueprint } from '../../controlplane/controller/blueprint.js';
import type { Config } from '../../controlplane/controller/config.js';
import type { ConfigFile } from '../config-file.js';
import { announce, notify, stopped, stopSignal } from '../lifetime.js';
import {
  CONFIG_OPTIONS,
  HTTP_NAME_OPTION,
  JSON_OPTION,
  LOG_LEVEL,
  TOKEN_OPTION,
} from '../options.js';

const OPTIONS = {
  ...CONFIG_OPTIONS,
  config: { ...CONFIG_OPTIONS.config, demandOption: true },
  'log-level': LOG_LEVEL,
  ...HTTP_NAME_OPTION,
  ...TOKEN_OPTION,
  ...JSON_OPTION,
} as const;

function fixedIn(config: Config): Record<string, unknown> {
  const {
    switch: { address, deviceId, tls, server },
    electionId,
    http,
    httpNames,
    slotValues,
    tokenFile,
  } = config;
  return {
    switch: [address, deviceId, tls, server],
    electionId,
    http,
    httpNames,
    slotValues,
    tokenFile,
  };
}

export function controller(parser: Argv): void {
  parser.command(
    'controller',
    'Run the controller for a switch that is already up',
    OPTIONS,
    async (given) => {
      const signal = stopSignal(given);
      const { loadBlueprint, startController } =
        await import('../../controlplane/controller/start.js');
      const { forController } = await import('../../deploy/config.js');
      const file = (await (await import('../config-file.js')).ConfigFile.open(given)) as ConfigFile;
      const load = (config: Config): Promise<Blueprint> => loadBlueprint(forController(config));
      const blueprint = await load(file.config);
      const { token } = await file.credentials(given, 'tokenFile');
      const { client, geometry, pipes, config, dialect } = blueprint;
      if (given.check)
        return file.printCheck({
          switch: client.address,
          ...geometry,
          ...(dialect.steers && { pipes }),
          ports: config.ports,
        });
      const httpNames = given.httpName ?? config.httpNames;
      const running = await startController(blueprint, given.logLevel ?? 'info', {
        token,
        httpNames,
      });
      file.follow(running.monitor, fixedIn, async (next) =>
        running.controller.reconfigure(await load(next)),
      );
      const addresses = {
        p4runtime: blueprint.client.address,
        ...(running.http && { http: formatAddress(running.http) }),
      };
      running.controller
        .once('primary', () => announce(addresses, given.json))
        .on('problem', (message) => notify({ kind: 'problem', message }))
        .on('standby', () => notify({ kind: 'problem', message: 'another controller is primary' }))
        .on('roundStart', () => notify({ kind: 'round', running: true }))
        .on('round', ({ milliseconds }) => notify({ kind: 'round', running: false, milliseconds }));
      const refused = once(running.controller, 'refused') as Promise<[string]>;
      const [refusal] = await Promise.race([stopped(signal).then(() => []), refused]);
      running.close();
      if (refusal && !notify({ kind: 'refused', message: refusal })) throw new Error(refusal);
    },
  );
}
