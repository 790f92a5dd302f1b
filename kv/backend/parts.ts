import type { BackendStore } from '../stores/store.js';
import type { CasNumbers } from './cas-numbers.js';
import type { HeldValues } from './held-values.js';
import type { SwitchCopies } from './invalidator.js';
import type { StoreQueue } from './store-queue.js';

/** What a backend's reader and writer share. */
export interface Parts {
  store: Pick<BackendStore, 'read' | 'edit' | 'clear' | 'catchUp'> & {
    /** Another program's first write to a key would go unheard, so absence must not be cached. */
    hidesWrites?: boolean;
  };
  storeQueue: StoreQueue;
  casNumbers: CasNumbers;
  held: HeldValues;
  /** Without it, long keys are not cached and the store cannot be cleared. */
  copies?: SwitchCopies;
  /** The switch is told not to cache a longer value. */
  valueBytes?: number;
  /** False for a baseline to measure against: no reply is cached, and no read is shared. */
  cache?: boolean;
  /** Hears of each read and write of a key that the backend owns. */
  onServed?: (key: Buffer) => void;
  /** Milliseconds, on a clock that never goes back. */
  now: () => number;
}
