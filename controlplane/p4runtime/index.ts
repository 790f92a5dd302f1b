export { InputError } from '../../common/errors.js';
export type { TlsOptions } from './channel.js';
export {
  type ClientOptions,
  type Collection,
  type CounterCell,
  P4RuntimeClient,
  type PacketIn,
  type Pipeline,
  type Update,
} from './client.js';
export type { CloneSession, Entity, Match, MulticastGroup, TableEntry } from './entities.js';
export { P4RuntimeError, type UpdateFailure } from './errors.js';
