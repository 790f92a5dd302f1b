import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { P4RuntimeClient } from '../../controlplane/p4runtime/index.js';
import { ROOT } from '../support/files.js';
import { eventually, freePort, itWith, TARGET_NEEDS } from '../support/tools.js';

const ROUTES = { table: 'RouterIngress.routes' };
const GROUP = { multicastGroup: 2, ports: [1, 3] };
const SESSION = { cloneSession: 1, ports: [3], truncateTo: 0 };

async function network(ports) {
  const child = spawn(join(ROOT, 'examples/router/network.py'), ['--ports', ...ports]);
  const closed = once(child, 'close');
  onTestFinished(() => child.stdin.end() && closed);
  let [output, commands] = ['', 0];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const said = (pattern) => eventually(() => expect(output).toMatch(pattern), 150_000);
  async function run(host, command) {
    const [from, end] = [output.length, `end of ${++commands}`];
    child.stdin.write(`${host} ${command}; echo ${end}\n`);
    // Until the prompt, Mininet gives what we type to the host.
    await said(new RegExp(`${end}\\s+mininet> `));
    return output.slice(from);
  }
  await said(/Try:/);
  return { run, said };
}

/** The routers' own controller, which outbids ours while it is connected. */
async function asOwner(port, work) {
  const client = new P4RuntimeClient({ address: `127.0.0.1:${port}`, electionId: 2n });
  await client.whenPrimary();
  client.useP4Info(await client.readP4Info());
  return work(client).finally(() => client.close());
}

itWith('mn', 'p4c-bm2-ss', ...TARGET_NEEDS.bmv2)(
  'a router with the cache in it gives hits, and keeps its own entries',
  async () => {
    const ports = [await freePort(), await freePort()];
    const { run, said } = await network(ports);
    const p4squid = (host, words) => run(host, `p4squid ${words} --cache 10.0.2.1:7300`);
    const hit = (host, value) =>
      eventually(async () => {
        const reply = await p4squid(host, 'get hello --json');
        expect(reply).toContain(`"${value}"`);
        expect(reply).toContain('"servedBy":"switch"');
      });
    await said(/"keptCache":false/);
    await eventually(async () => expect(await p4squid('far', 'set hello one')).toContain('stored'));
    await hit('far', 'one');

    const routes = await asOwner(ports[1], async (client) => {
      await client.write([GROUP, SESSION].map((entity) => ({ type: 'INSERT', entity })));
      return client.read(ROUTES);
    });
    expect(routes).toHaveLength(3);
    await said(/"keptCache":true/);
    expect(await p4squid('near', 'get hello --json')).toContain('"servedBy":"switch"');
    expect(await p4squid('near', 'set hello two')).toContain('stored');
    expect(await p4squid('far', 'get hello')).toContain('two');
    await hit('far', 'two');

    await asOwner(ports[1], async (client) => {
      expect(await client.readCookie()).toBe(1n);
      expect(await client.read(ROUTES)).toEqual(routes);
      expect(await client.read('multicastGroups')).toEqual([GROUP]);
      expect(await client.read('cloneSessions')).toContainEqual(SESSION);
    });
  },
  300_000,
);
