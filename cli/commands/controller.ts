import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import type { Argv } from 'yargs';
import { formatAddress } from '../../common/address.js';
import { readCredential } from '../../common/credentials.js';
import { messageOf } from '../../common/errors.js';
import { authorization } from '../../common/http.js';
import type { Slot } from '../../controlplane/controller/slots.js';
import { announce, notify, stopped, stopSignal } from '../lifetime.js';
import { addressOption, JSON_OPTION, LOG_LEVEL, textOption, TOKEN_OPTION } from '../options.js';
import { print } from '../terminal.js';

const OPTIONS = {
  config: { ...textOption('A YAML or JSON file, or - for standard input'), demandOption: true },
  check: { type: 'boolean', describe: 'Only check the config, and print what it comes to' },
  'log-level': LOG_LEVEL,
  ...TOKEN_OPTION,
  ...JSON_OPTION,
} as const;

export function controller(parser: Argv): void {
  parser.command(
    'controller',
    'Run the controller for a switch that is already up',
    OPTIONS,
    async (given) => {
      const signal = stopSignal();
      const { readConfig, loadBlueprint, startController } =
        await import('../../controlplane/controller/start.js');
      const blueprint = await loadBlueprint(await readConfig(given.config));
      const token = await readCredential('token', given.tokenFile ?? blueprint.config.tokenFile);
      if (given.check) {
        const { client, geometry, pipes, config } = blueprint;
        return print(
          JSON.stringify({
            switch: client.address,
            ...geometry,
            ...(blueprint.dialect.steers && { pipes }),
            ports: config.ports,
            backends: config.backends.length,
          }),
        );
      }
      const running = await startController(blueprint, given.logLevel ?? 'info', token);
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

/** Text where the bytes are printable ASCII, and hexadecimal otherwise. */
function legible(hex: string): string {
  const text = Buffer.from(hex, 'hex').toString('latin1');
  return /^[ -~]*$/.test(text) ? JSON.stringify(text) : `0x${hex}`;
}

const SLOTS_OPTIONS = {
  controller: addressOption(
    '--controller',
    'The controller’s HTTP address (default 127.0.0.1:7302)',
  ),
  ...TOKEN_OPTION,
  json: { type: 'boolean', describe: 'Print a line of JSON for each slot' },
} as const;

export function slots(parser: Argv): void {
  parser.command('slots', 'List what the switch holds', SLOTS_OPTIONS, async (given) => {
    const { host, port } = given.controller ?? { host: '127.0.0.1', port: 7302 };
    const headers = authorization(await readCredential('token', given.tokenFile));
    const [response] = (await once(get({ host, port, path: '/slots', headers }), 'response').catch(
      (error: unknown) => {
        throw new Error(`cannot reach the controller (${messageOf(error)}); check --controller`);
      },
    )) as [IncomingMessage];
    if (response.statusCode !== 200)
      throw new Error(((await json(response)) as { error: string }).error);
    const row = (...cells: (string | number)[]): string =>
      cells.map((cell, at) => (at < 3 ? String(cell).padStart(8) : cell)).join('  ');
    if (!given.json) print(row('bucket', 'way', 'age', 'key = value'));
    for await (const line of createInterface(response)) {
      const { pipe, bucket, way, age, key, keyLength, value } = JSON.parse(line) as Slot;
      const name = keyLength ? `(${keyLength} bytes, digest ${key})` : legible(key);
      const place = pipe === undefined ? bucket : `${pipe}:${bucket}`;
      print(given.json ? line : row(place, way, age, `${name} = ${legible(value)}`));
    }
    if (!response.complete) throw new Error('the controller stopped partway; run this again');
  });
}
