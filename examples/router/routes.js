// The routers' own controller, which knows nothing of the cache. network.py runs it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { argv } from 'node:process';
import { P4RuntimeClient } from 'p4squid/p4runtime';

const [folder, ...switches] = argv.slice(2);
/** For each switch, the ports that lead to 10.0.1.0/24, 10.0.2.0/24 and 10.0.3.0/24. */
const PORTS = [
  [2, 1, 1],
  [1, 2, 3],
];

for (const [at, address] of switches.entries()) {
  const client = new P4RuntimeClient({ address, electionId: 2n });
  await client.whenPrimary();
  await client.pushPipeline({
    p4info: readFileSync(join(folder, 'router.p4info.bin')),
    deviceConfig: readFileSync(join(folder, 'router.json')),
    cookie: 1n,
  });
  const routes = PORTS[at].map((port, before) => ({
    table: 'RouterIngress.routes',
    match: { destination: { value: 0x0a000100 + before * 0x100, prefixLength: 24 } },
    action: 'RouterIngress.next_hop',
    params: { port, mac: 0x020000000001 + before },
  }));
  await client.sync({ table: 'RouterIngress.routes' }, routes);
  client.close();
}
