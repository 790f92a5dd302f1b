import { rolesOf } from '../../../controlplane/controller/roles.js';
import { pipeOf } from '../../../p4/tofino-ports.js';
import { type Message, NO_BYTES, Op, REPLY } from '../../../p4/wire.js';
import { frameOf, Port, type Site } from './network.js';
import type { Home, Route, StepList } from './steps.js';

/** What only a switch with several pipes can get wrong. Keys and values suit a compact build too. */

const VALUE = Buffer.from('late');

function steered({ port }: Site, frame: Buffer): Buffer {
  return Buffer.concat([Buffer.of(port >> 8, port), frame]);
}

function requestOn({ client, home }: Route, op: number, key: string): Buffer {
  const value = op === Op.Set ? VALUE : NO_BYTES;
  return frameOf(client.host, home.host, { op, id: 0, key: Buffer.from(key), value });
}

/** Sends a read that misses, and returns the reply that its backend would give. */
function miss(list: StepList, route: Route, key: string): Buffer {
  const request = list.send(Port.Client, route, requestOn(route, Op.Get, key));
  if (!request) throw new Error(`the scene needs a miss on ${key}`);
  const reply: Message = { ...request, op: Op.Get | REPLY, value: VALUE };
  return frameOf(route.home.host, route.client.host, reply);
}

export function routesTo(list: StepList, home: Home): Record<'near' | 'far', Route> {
  const { clients } = list.lab;
  const at = clients.findIndex(({ port }) => pipeOf(port) === home.pipe);
  return { near: { client: clients[at], home }, far: { client: clients[at + 1], home } };
}

/** The write comes round from another pipe, and its acknowledgement is lost. The next read must miss. */
export function overtakeByRecirculatedWrite(list: StepList, home: Home): void {
  const { near, far } = routesTo(list, home);
  const late = miss(list, near, 'over');
  list.send(Port.Client, far, requestOn(far, Op.Set, 'over'));
  list.send(Port.Backend, near, late);
  miss(list, near, 'over');
}

/** A client names the backend's port as its own. To the switch, that is some frame to flood. */
export function forgeSteering(list: StepList, home: Home): void {
  for (const route of Object.values(routesTo(list, home))) {
    list.flood(route.client, steered(home, miss(list, route, 'fake')));
    miss(list, route, 'fake');
  }
}

/** Steers to the bystander, which then sees exactly what would recirculate. It ends a script. */
export function tapSteering(list: StepList): void {
  const { config, dialect, bystander, clients } = list.lab;
  for (const entry of rolesOf(config, dialect).filter(({ action }) => action === 'steer'))
    list.steps.push({ entry: { ...entry, params: { recirculation_port: bystander } } });
  for (const home of list.homes) {
    for (const client of clients) {
      const frame = requestOn({ client, home }, Op.Get, 'tapd');
      if (pipeOf(client.port) === home.pipe) list.send(Port.Client, { client, home }, frame);
      else list.push(client.port, frame, [[bystander, steered(client, frame)]]);
    }
  }
}
