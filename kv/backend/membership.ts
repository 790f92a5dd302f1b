import { InputError } from '../../common/errors.js';
import type { Placement } from '../wire/placement.js';
import { MEMBERSHIP_KEY, type Store } from '../stores/store.js';

export interface Membership {
  placement: Placement;
  index: number;
}

/** Version 2 is only for a secret, so that version 0.1 can still open every other store. */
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
 * have been moved.
 */
export class MembershipMark {
  private readonly mark: string;
  private hasWarned = false;

  constructor(
    private readonly store: Pick<Store, 'get' | 'set'>,
    membership: Membership,
    private readonly onWarning: (message: string) => void,
  ) {
    this.mark = markOf(membership);
  }

  async claim(keysMoved: boolean): Promise<void> {
    const found = (await this.store.get(MEMBERSHIP_KEY))?.toString();
    if (found === this.mark) return;
    if (found !== undefined && !keysMoved) throw mismatch(found, this.mark);
    await this.store.set(MEMBERSHIP_KEY, Buffer.from(this.mark));
  }

  /** A store can evict or flush the mark like any key. Resolves to whether it had to be put back. */
  async restore(): Promise<boolean> {
    const { store, mark } = this;
    const found = (await store.get(MEMBERSHIP_KEY))?.toString();
    if (found === undefined) await store.set(MEMBERSHIP_KEY, Buffer.from(mark));
    else if (found !== mark && !this.hasWarned) {
      this.hasWarned = true;
      this.onWarning(
        `the store is now marked as ${describe(found)}, but this is ${describe(mark)}; ` +
          'give each backend a store of its own',
      );
    }
    return found === undefined;
  }
}
