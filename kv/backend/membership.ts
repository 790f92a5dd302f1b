import { InputError } from '../../common/errors.js';
import type { Placement } from '../wire/placement.js';
import type { Store } from '../stores/store.js';

/** Each store remembers the place that it was filled for. Clients may not use this key. */
export const MEMBERSHIP_KEY: Buffer = Buffer.from('p4squid:membership');

export interface Membership {
  placement: Placement;
  index: number;
}

const CHECK_MS = 250;

/** Version 2 is only for a secret, so that release 1 can still open every other store. */
function markOf({ placement, index }: Membership): string {
  const weights = placement.weights.length === 1 ? [1] : placement.weights;
  const place = `backend ${index} of weights ${weights.join()}`;
  const fingerprint = placement.fingerprint();
  return fingerprint ? `v2 ${place} with secret fingerprint ${fingerprint}` : `v1 ${place}`;
}

function fingerprintIn(mark: string): string | undefined {
  return / with secret fingerprint (\w+)$/.exec(mark)?.[1];
}

function describe(mark: string): string {
  return `"${mark.slice(3, 99)}"`;
}

function mismatch(found: string, wanted: string): InputError {
  const secretAdvice =
    fingerprintIn(found) === fingerprintIn(wanted)
      ? ''
      : fingerprintIn(found)
        ? 'give the secret that it was filled under (--secret-file or P4SQUID_SECRET), '
        : 'leave the secret out, ';
  return new InputError(
    `the store was filled as ${describe(found)}, and is now ${describe(wanted)}; ` +
      `${secretAdvice}empty it, or move its keys to their new owners and pass --keys-moved`,
  );
}

/**
 * Under other weights or another secret, a store would hide keys that it no longer owns, and could
 * later serve them stale. So a backend refuses to start on it, unless the user says that the keys
 * have been moved. Resolves to the way to stop keeping the mark.
 */
export async function claimStore(
  store: Store,
  membership: Membership,
  keysMoved: boolean,
  onWarning: (message: string) => void,
): Promise<() => Promise<void>> {
  const mark = markOf(membership);
  const found = (await store.get(MEMBERSHIP_KEY))?.toString();
  if (found !== mark) {
    if (found !== undefined && !keysMoved) throw mismatch(found, mark);
    await store.set(MEMBERSHIP_KEY, Buffer.from(mark));
  }
  return keepMark(store, mark, onWarning);
}

/** A store can evict or flush the mark like any key, and would then open for any backend. */
function keepMark(
  store: Store,
  mark: string,
  onWarning: (message: string) => void,
): () => Promise<void> {
  let warned = false;
  const restore = async (): Promise<void> => {
    const found = (await store.get(MEMBERSHIP_KEY))?.toString();
    if (found === undefined) return store.set(MEMBERSHIP_KEY, Buffer.from(mark));
    if (found === mark || warned) return;
    warned = true;
    onWarning(
      `the store is now marked as ${describe(found)}, but this is ${describe(mark)}; ` +
        'give each backend a store of its own',
    );
  };
  let checking: Promise<void> | undefined;
  // Clients hear of a store that fails, and the next check tries again.
  const check = (): Promise<void> =>
    (checking ??= restore()
      .catch(() => undefined)
      .finally(() => (checking = undefined)));
  const timer = setInterval(() => void check(), CHECK_MS).unref();
  return async () => {
    clearInterval(timer);
    // A check that is under way may have looked before the last write.
    await checking;
    await check();
  };
}
