import { InputError } from '../common/errors.js';
import type { Placement } from './placement.js';
import type { Store } from './store.js';

/** Each store remembers the place that it was filled for. Clients may not use this key. */
export const MEMBERSHIP_KEY: Buffer = Buffer.from('p4squid:membership');

export interface Membership {
  placement: Placement;
  index: number;
}

/**
 * Under other weights, a store would hide keys that it no longer owns, and could later serve them
 * stale. So a backend refuses to start on it, unless the user says that the keys have been moved.
 */
export async function claimStore(
  store: Store,
  { placement, index }: Membership,
  keysMoved: boolean,
): Promise<void> {
  const weights = placement.weights.length === 1 ? [1] : placement.weights;
  const wanted = `v1 backend ${index} of weights ${weights.join()}`;
  const found = (await store.get(MEMBERSHIP_KEY))?.toString();
  if (found === wanted) return;
  if (found !== undefined && !keysMoved) {
    throw new InputError(
      `the store was filled as "${found.slice(3, 99)}", and is now "${wanted.slice(3, 99)}"; ` +
        'empty it, or move its keys to their new owners and pass --keys-moved',
    );
  }
  await store.set(MEMBERSHIP_KEY, Buffer.from(wanted));
}
