import type { Socket } from 'node:dgram';
import type { Address } from '../../common/address.js';
import type { Credentials } from '../../common/credentials.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { addressOf, resolveIpv4 } from '../../common/udp.js';
import { serveBackend } from './server.js';
import { claimStore } from './membership.js';
import { Placement } from '../wire/placement.js';
import { Peers } from './statistics/peers.js';
import { serveStatistics } from './statistics/server.js';
import { Statistics } from './statistics/statistics.js';
import { openBareStore } from '../stores/open.js';

export interface BackendSetup extends Credentials {
  bind(): Promise<Socket>;
  store: string;
  throughSwitch?: Address;
  /** Of every backend, in order, and this one's place among them. */
  weights?: readonly number[];
  index?: number;
  keysMoved?: boolean;
  /** Every backend's statistics address, in the same order. Without them, nothing is counted. */
  peers?: readonly Address[];
  /** This is a restart, so the counts are to be recovered from the peers. */
  rejoin?: boolean;
  onWarning(message: string): void;
}

/** Starts a backend and all that goes with it. `defer` is given the way to stop each part. */
export async function startBackend(
  setup: BackendSetup,
  defer: (stop: () => unknown) => void,
): Promise<Address> {
  const { weights = [1], index = 0, peers: addresses } = setup;
  const membership = {
    placement: new Placement(weights, setup.secret),
    index: checkInteger(index, '--index', { min: 0, max: weights.length - 1 }),
  };
  if (addresses && addresses.length !== weights.length)
    throw new InputError('--peers and --weights must be equally long');
  const throughSwitch = setup.throughSwitch && (await resolveIpv4(setup.throughSwitch));
  const onWarning = (message: string): void => setup.onWarning(message);
  const store = await openBareStore(setup.store);
  defer(() => store.close());
  await store.takeOver?.(onWarning);
  defer(await claimStore(store, membership, setup.keysMoved ?? false, onWarning));
  if (store.watch && !throughSwitch)
    setup.onWarning('without --through-switch, the switch will not hear of other programs’ writes');

  let statistics: Statistics | undefined;
  if (addresses) {
    const access = { token: setup.token, onWarning };
    const peers = new Peers(addresses, access);
    statistics = new Statistics(index, peers);
    const server = await serveStatistics(statistics, peers, addresses[index], access);
    defer(() => server.close());
    const lost = await statistics.start(setup.rejoin ?? false);
    defer(() => statistics?.close());
    if (lost && addresses.length > 1)
      setup.onWarning(`backend ${index} has lost its key counts: ${lost}`);
  }
  const socket = await setup.bind();
  defer(
    serveBackend(socket, store, {
      membership,
      throughSwitch,
      onServed: (key) => statistics?.count(key),
    }),
  );
  return addressOf(socket);
}
