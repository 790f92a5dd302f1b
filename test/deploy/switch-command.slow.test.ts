import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { P4RuntimeClient } from '../../controlplane/p4runtime/client.js';
import { Fleet } from '../../deploy/fleet.js';
import { ourCommand } from '../../deploy/service.js';
import { flagsFor, freeTcpPorts } from '../../deploy/target.js';
import { certificate } from '../support/certificates.js';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { itWith } from '../support/tools.js';

const EMBEDDED = ['switch', '--listen', '127.0.0.1:0', '--backend', '127.0.0.1:9'];

itWith('openssl')('switch admits only a controller that it trusts, and has metrics', async () => {
  const [own, trusted, stranger] = ['switch', 'trusted', 'stranger'].map((name) =>
    certificate(name),
  );
  const [p4runtime, http] = (await freeTcpPorts(2)).map((port) => `127.0.0.1:${port}`);
  const flags = flagsFor({
    p4runtime,
    http,
    'tls-cert': own.cert,
    'tls-key': own.key,
    'tls-ca': trusted.cert,
  });
  const fleet = new Fleet(undefined, () => undefined);
  onTestFinished(() => fleet.dismantle());
  await fleet.start(fleet.add('switch', () => ourCommand([...EMBEDDED, ...flags])));
  const connectAs = (who) => {
    const [ca, cert, key] = [own.cert, who?.cert, who?.key].map(
      (path) => path && readFileSync(path),
    );
    const client = new P4RuntimeClient({ address: p4runtime, tls: who && { ca, cert, key } });
    onTestFinished(() => client.close());
    return client;
  };
  const metrics = async () => (await fetch(`http://${http}/metrics`)).text();

  for (const who of [undefined, stranger])
    await new Promise((resolve) => connectAs(who).once('problem', resolve));
  expect(await metrics()).toMatch(/^p4squid_switch_controlled 0$/m);
  await connectAs(trusted).whenPrimary();
  expect(await metrics()).toMatch(/^p4squid_switch_controlled 1$/m);
  expect(await metrics()).toMatch(/^p4squid_switch_events_total\{event="hits"\} 0$/m);
  expect((await fetch(`http://${http}/ready`)).status).toBe(200);
});

it.each([
  [['--tls-cert'], /needs both --tls-cert and --tls-key/],
  [['--tls-cert', '--tls-key'], /must be PEM/],
])('switch refuses %j with no certificate in them', async (flags, message) => {
  const path = fileWith('not a certificate', 'wrong.pem');
  const { status, stderr } = await p4squid([...EMBEDDED, ...flags.flatMap((flag) => [flag, path])]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});
