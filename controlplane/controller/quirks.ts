import { InputError } from '../../common/errors.js';
import type { BuildOptions } from '../../p4/build-options.js';
import type { Config } from './config.js';

/** How one switch's P4Runtime server differs from the others. */
export interface Quirks {
  deviceId: bigint;
  padValues: boolean;
  pushRemovesPorts: boolean;
  /** Groups that were there at a push still copy packets, although no read shows them. */
  hidesOldGroups: boolean;
  /** If not, the switch cannot call for a round, and the controller has to ask. */
  clonesToCpu: boolean;
}

export function quirksOf({ switch: given }: Config, { target }: BuildOptions): Quirks {
  const server = target === 'bmv2' ? target : given.server;
  // bf_switchd numbers its chips from 0.
  const { deviceId = server === 'bf_switchd' ? 0n : 1n } = given;
  if (server === 'stratum' && deviceId === 0n)
    throw new InputError('Stratum has no device 0; change deviceId, or set server to bf_switchd');
  return {
    deviceId,
    // bf_switchd is built on a PI from 2020, before byte strings could be short.
    padValues: server === 'bf_switchd',
    pushRemovesPorts: server === 'bf_switchd',
    hidesOldGroups: server === 'bmv2',
    // Stratum rejects a clone session to port 0, which is Tofino 2's CPU port.
    clonesToCpu: server !== 'stratum' || given.cpuPort !== 0,
  };
}
