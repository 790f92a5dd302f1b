import { createInterface } from 'node:readline';
import type { Argv } from 'yargs';
import { LOOPBACK } from '../../common/address.js';
import { readCredential } from '../../common/credentials.js';
import type { Slot } from '../../controlplane/controller/slots.js';
import { askServer, legible } from '../inspect.js';
import { addressOption, TOKEN_OPTION } from '../options.js';
import { print } from '../terminal.js';

const OPTIONS = {
  controller: addressOption(
    '--controller',
    'The controller’s HTTP address (default 127.0.0.1:7302)',
  ),
  values: { type: 'boolean', describe: '--no-values leaves the values out' },
  ...TOKEN_OPTION,
  json: { type: 'boolean', describe: 'Print a line of JSON for each slot' },
} as const;

export function slots(parser: Argv): void {
  parser.command('slots', 'List what the switch holds', OPTIONS, async (given) => {
    const { controller = { host: LOOPBACK, port: 7302 }, values = true } = given;
    const token = await readCredential('token', given.tokenFile);
    const response = await askServer(
      'controller',
      controller,
      values ? '/slots' : '/slots?values=no',
      token,
    );
    const row = (...cells: (string | number)[]): string =>
      cells.map((cell, at) => (at < 3 ? String(cell).padStart(8) : cell)).join('  ');
    if (!given.json) print(row('bucket', 'way', 'age', values ? 'key = value' : 'key'));
    for await (const line of createInterface(response)) {
      const slot = JSON.parse(line) as Omit<Slot, 'value'> & Partial<Slot>;
      // An older controller sends them all the same.
      if (!values) delete slot.value;
      const { pipe, bucket, way, age, key, keyLength, value } = slot;
      const name = keyLength ? `(${keyLength} bytes, digest ${key})` : legible(key);
      const place = pipe === undefined ? bucket : `${pipe}:${bucket}`;
      const content = value === undefined ? name : `${name} = ${legible(value)}`;
      print(given.json ? JSON.stringify(slot) : row(place, way, age, content));
    }
    if (!response.complete) throw new Error('the controller stopped partway; run this again');
  });
}
