import type { Socket } from 'node:dgram';
import type { Server } from 'node:net';
import type { Address } from '../../common/address.js';
import type { Credentials } from '../../common/credentials.js';
import { loadBatchCalls } from '../../common/datagrams/batch-calls.js';
import { DatagramSocket, warningOf } from '../../common/datagrams/socket.js';
import { InputError } from '../../common/errors.js';
import { serveHttp } from '../../common/http.js';
import { Monitor } from '../../common/monitor.js';
import { checkInteger } from '../../common/numbers.js';
import { resolveIpv4 } from '../../common/udp.js';
import { Placement } from '../wire/placement.js';
import { Backend } from './backend.js';
import { Invalidator } from './invalidator.js';
import { BackendMetrics } from './metrics.js';
import { serveBackend } from './server.js';
import { Peers } from './statistics/peers.js';
import { serveStatistics } from './statistics/server.js';
import { Statistics } from './statistics/statistics.js';
import { serveStreams } from './stream-server.js';
import { SupervisedStore } from './supervised-store.js';

export interface BackendSetup extends Credentials {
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
  /** Of every backend, in order, and this one's place among them. */
  weights?: readonly number[];
  index?: number;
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
  { token, rejoin = false, index = 0, onWarning }: BackendSetup,
  addresses: readonly Address[],
  { routes }: Monitor,
  defer: Defer,
): Promise<Statistics> {
  const access = { token, onWarning };
  const peers = new Peers(addresses, access);
  const statistics = new Statistics(index, peers);
  const server = await serveStatistics(statistics, peers, addresses[index], access, routes);
  defer(() => server.close());
  const lost = await statistics.start(rejoin);
  defer(() => statistics.close());
  if (lost && addresses.length > 1) onWarning(`backend ${index} has lost its key counts: ${lost}`);
  return statistics;
}

/** Starts a backend and all that goes with it. `defer` is given the way to stop each part. */
export async function startBackend(
  setup: BackendSetup,
  defer: Defer,
): Promise<{ backend: Address; http?: Address }> {
  const { weights = [1], index = 0, keysMoved = false, peers, maxStale } = setup;
  const membership = {
    placement: new Placement(weights, setup.secret),
    index: checkInteger(index, '--index', { min: 0, max: weights.length - 1 }),
  };
  if (peers && peers.length !== weights.length)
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
  const monitor = new Monitor('backend', setup.logLevel, { index });
  const parts = { url: setup.store, membership, keysMoved, invalidator, monitor };
  const store = new SupervisedStore({ ...setup, ...parts });
  defer(() => store.close());
  await store.start();

  const exposes = 'read its metrics';
  const http = setup.http && (await serveHttp(setup.http, monitor.routes, { ...setup, exposes }));
  defer(() => http?.close());
  const statistics = peers && (await startStatistics(setup, peers, monitor, defer));
  const backend = new Backend(store, {
    membership,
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
  monitor.isReady = () => store.problem === undefined;
  defer(() => {
    monitor.isReady = () => false;
    return drain();
  });
  return { backend: socket.address, http: http?.address };
}
