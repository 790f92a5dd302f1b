import type { Socket } from 'node:dgram';
import type { Server } from 'node:net';
import type { Address } from '../../common/address.js';
import type { Credentials } from '../../common/credentials.js';
import { loadBatchCalls } from '../../common/datagrams/batch-calls.js';
import { DatagramSocket, warningOf } from '../../common/datagrams/socket.js';
import { InputError } from '../../common/errors.js';
import { type Access, serveHttp } from '../../common/http.js';
import { Monitor } from '../../common/monitor.js';
import { checkInteger } from '../../common/numbers.js';
import { resolveIpv4 } from '../../common/udp.js';
import { Membership } from '../placement/membership.js';
import { Signer } from '../wire/signing.js';
import { Agreement, type Enrolment } from './agreement.js';
import { Backend } from './backend.js';
import { Invalidator } from './invalidator.js';
import type { Place } from './mark.js';
import { BackendMetrics } from './metrics.js';
import { serveBackend } from './server.js';
import { Peers } from './statistics/peers.js';
import { serveStatistics } from './statistics/server.js';
import { Statistics } from './statistics/statistics.js';
import { serveStreams } from './stream-server.js';
import { SupervisedStore } from './supervised-store.js';

interface BackendSetup extends Credentials, Access {
  bind(): Promise<Socket>;
  /** For large values. Without it, they travel in datagrams. */
  listen?(): Promise<Server>;
  store: string;
  /** Any address whose route crosses the switch. Invalidations go there, and the switch turns them back. */
  throughSwitch?: Address;
  /** In seconds. */
  maxStale?: number;
  valueBytes?: number;
  /** False keeps every value out of the switch. */
  cache?: boolean;
  /** False refuses to empty the store. */
  flush?: boolean;
  /** Every backend, as the cache's address or as weights, and this one's place among them. */
  members?: string;
  weights?: readonly number[];
  index?: number;
  /** In place of those three, for a backend that runs from a config file. */
  enrolment?: Enrolment;
  keysMoved?: boolean;
  /** Every backend's statistics address, in the same order. Without them, nothing is counted. */
  peers?: readonly Address[];
  /** This is a restart, so the counts are to be recovered from the peers. */
  rejoin?: boolean;
  /** For `/metrics` and `/ready`, which the statistics port has too. */
  http?: Address;
  logLevel?: string;
  onWarning: (message: string) => void;
  onFailure: (error: Error) => void;
}

type Defer = (stop: () => unknown) => void;

async function startStatistics(
  { token, httpNames, rejoin = false, index = 0, onWarning }: BackendSetup,
  addresses: readonly Address[],
  { routes }: Monitor,
  defer: Defer,
): Promise<Statistics> {
  const access = { token, httpNames, onWarning };
  const peers = new Peers(addresses, access);
  const statistics = new Statistics(index, peers);
  const server = await serveStatistics(statistics, peers, addresses[index], access, routes);
  defer(() => server.close());
  const lost = await statistics.start(rejoin);
  defer(() => statistics.close());
  if (lost && addresses.length > 1) onWarning(`backend ${index} has lost its key counts: ${lost}`);
  return statistics;
}

function placeIn({ members, weights = [1], index = 0, secret }: BackendSetup): Place {
  const membership = members
    ? Membership.parse(members, secret)
    : Membership.ofWeights(weights, secret);
  return {
    membership,
    index: checkInteger(index, '--index', { min: 0, max: membership.members.length - 1 }),
  };
}

/** Starts a backend and all that goes with it. `defer` is given the way to stop each part. */
export async function startBackend(
  setup: BackendSetup,
  defer: Defer,
): Promise<{ backend: Address; http?: Address; agreement?: Agreement; monitor: Monitor }> {
  const { enrolment, keysMoved, peers, maxStale, writeKey } = setup;
  const place = enrolment ?? placeIn(setup);
  const signer = writeKey === undefined ? undefined : new Signer(writeKey);
  if (peers && peers.length !== place.membership.members.length)
    throw new InputError('--peers and --weights must be equally long');
  const through = setup.throughSwitch && (await resolveIpv4(setup.throughSwitch));
  if (maxStale && !through) throw new InputError('--max-stale needs --through-switch');
  const calls = await loadBatchCalls();
  // First, so that a second start on the same port leaves the first one's links to the store alone.
  const socket = new DatagramSocket(await setup.bind(), calls, warningOf(setup.onWarning));
  defer(() => socket.close());
  const toSwitch = through && socket.peerAt(through);
  const invalidator =
    toSwitch && new Invalidator((notice) => socket.send(notice, toSwitch), maxStale);
  defer(() => invalidator?.close());
  const monitor = new Monitor('backend', setup.logLevel, { index: place.index });
  const name = place.membership.members[place.index].address;
  const store = new SupervisedStore({ ...setup, url: setup.store, name, invalidator, monitor });
  defer(() => store.close());
  await store.start(enrolment ? undefined : { ...place, keysMoved });
  const agreement =
    enrolment &&
    invalidator &&
    new Agreement(enrolment, {
      ...{ ...setup, store, monitor },
      flushSwitch: () => invalidator.flush(),
      isIdle: () => backend.inProgress === 0,
    });
  defer(() => agreement?.close());

  const routes = { ...monitor.routes, ...agreement?.routes };
  const http =
    setup.http && (await serveHttp(setup.http, routes, { ...setup, exposes: 'read its metrics' }));
  defer(() => http?.close());
  const statistics = peers && (await startStatistics(setup, peers, monitor, defer));
  const backend: Backend = new Backend(store, {
    ownership: agreement ?? { place },
    signer,
    flush: setup.flush,
    copies: invalidator,
    metrics: new BackendMetrics(monitor.metrics),
    problem: () => store.problem,
    valueBytes: setup.valueBytes,
    cache: setup.cache,
    onServed: statistics && ((key) => statistics.count(key)),
  });
  const streams = setup.listen && serveStreams(await setup.listen(), backend.held);
  defer(() => streams?.close());
  backend.invitation = streams?.invitation;
  const drain = serveBackend(socket, backend, invalidator);
  agreement?.start();
  monitor.isReady = () => store.problem === undefined && !agreement?.pause(performance.now());
  defer(() => {
    monitor.isReady = () => false;
    return drain();
  });
  return { backend: socket.address, http: http?.address, agreement, monitor };
}
