import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { parseJson } from '../../common/files.js';
import { validate } from '../../common/validate.js';
import { Membership } from '../placement/membership.js';
import { MEMBERSHIP_KEY, type Store } from '../stores/store.js';

/** What a store remembers of the keys that it was filled for. See "The mark" in docs/cluster.md. */

export interface Place {
  membership: Membership;
  index: number;
}

/** A deployment's epoch rises by one whenever its stores, or the keys that each holds, change. */
export const ERA = z.object({ epoch: z.int().nonnegative(), layout: z.string() });
export type Era = z.infer<typeof ERA>;

const HISTORY = ERA.extend({
  cache: z.string(),
  index: z.int().nonnegative(),
  /** It may hold keys that it has ceased to own. */
  hasShed: z.boolean(),
});
export type History = z.infer<typeof HISTORY>;

interface Mark {
  place: string;
  /** Only a backend that runs from a config file writes it, as a second line. */
  history?: History;
}

export interface Claim extends Place {
  /** The user says that the store is fit for its new place as it is. */
  keysMoved?: boolean;
  /** What the backend and its peers have agreed on. */
  agreed?: { era: Era; mayEmpty: boolean };
}

type Marked = Pick<Store, 'get' | 'set' | 'clear'>;

export async function readMark(store: Marked): Promise<Mark | undefined> {
  const text = (await store.get(MEMBERSHIP_KEY))?.toString();
  if (text === undefined) return undefined;
  const [place, rest] = [text.split('\n')[0], /\n(.+)/.exec(text)?.[1]];
  if (rest === undefined) return { place };
  const source = `the store’s key ${MEMBERSHIP_KEY.toString()}`;
  return { place, history: validate(HISTORY, parseJson(Buffer.from(rest), source), source) };
}

/** The latest that anyone knows of, or the next if that had other stores. Of equals, the first counts. */
export function eraFor(layout: string, known: readonly (Era | undefined)[]): Era {
  const latest = known.reduce(
    (one, other) => (other && other.epoch > (one?.epoch ?? -1) ? other : one),
    undefined,
  );
  return { layout, epoch: latest ? latest.epoch + Number(latest.layout !== layout) : 0 };
}

function fingerprintIn(place: string): string | undefined {
  return / with secret fingerprint (\w+)$/.exec(place)?.[1];
}

function describe(place: string): string {
  return `"${place.slice(3, 199)}"`;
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

/** Whether a cache may hold an old value of a key that it now owns, and of one that it does not. */
function leftoversIn(
  found: Mark | undefined,
  { membership, index }: Place,
  { epoch, layout }: Era,
): { ofOwnKeys: boolean; ofOthers: boolean } {
  const place = membership.markOf(index);
  const { history, place: placeBefore = place } = found ?? {};
  const { epoch: epochBefore = 0, layout: layoutBefore = layout, hasShed = false } = history ?? {};
  if (epoch === epochBefore && layout === layoutBefore && place === placeBefore)
    return { ofOwnKeys: false, ofOthers: hasShed };
  // Otherwise it has missed a change, and its keys may have been written elsewhere meanwhile.
  const isNext = epoch === epochBefore + 1 && layout !== layoutBefore;
  const isSameHash = fingerprintIn(place) === fingerprintIn(placeBefore);
  if (!history || !isNext || !isSameHash) return { ofOwnKeys: true, ofOthers: true };
  const before = Membership.parse(history.cache);
  return {
    ofOwnKeys: hasShed && membership.mayGain(index, before, history.index),
    ofOthers: hasShed || before.mayGain(history.index, membership, index),
  };
}

/**
 * In another place, a store would hide keys that it no longer owns, and could later serve them stale.
 * So it is refused, unless the user says that the keys have been moved, or that it may be emptied.
 */
export class MembershipMark {
  private hasWarned = false;

  private constructor(
    private readonly store: Marked,
    readonly mark: Mark,
    private readonly onWarning: (message: string) => void,
  ) {}

  static async claim(
    store: Marked,
    claim: Claim,
    onWarning: (message: string) => void,
  ): Promise<MembershipMark> {
    const { membership, index, keysMoved, agreed } = claim;
    const found = await readMark(store);
    const mark: Mark = { place: membership.markOf(index) };
    const isElsewhere = found !== undefined && found.place !== mark.place;
    if (isElsewhere && !keysMoved && !agreed?.mayEmpty) throw mismatch(found.place, mark.place);
    if (agreed) {
      const era = eraFor(agreed.era.layout, [agreed.era, found?.history]);
      const { ofOwnKeys, ofOthers } = leftoversIn(found, claim, era);
      const empties = ofOwnKeys && agreed.mayEmpty && !keysMoved;
      if (empties) await store.clear?.();
      if (empties && found)
        onWarning('the store has been emptied, since keys have come back to it');
      mark.history = { ...era, cache: membership.toString(), index, hasShed: ofOthers && !empties };
    }
    const claimed = new MembershipMark(store, mark, onWarning);
    if (agreed || found?.place !== mark.place) await claimed.write();
    return claimed;
  }

  /** A store can evict or flush the mark like any key. Resolves to whether it had to be put back. */
  async restore(): Promise<boolean> {
    const { place } = this.mark;
    const found = (await this.store.get(MEMBERSHIP_KEY))?.toString().split('\n')[0];
    if (found === undefined) await this.write();
    else if (found !== place && !this.hasWarned) {
      this.hasWarned = true;
      this.onWarning(
        `the store is now marked as ${describe(found)}, but this is ${describe(place)}; ` +
          'give backends that share a store the same name for it',
      );
    }
    return found === undefined;
  }

  private write(): Promise<void> {
    const { place, history } = this.mark;
    const text = history ? `${place}\n${JSON.stringify(history)}` : place;
    return this.store.set(MEMBERSHIP_KEY, Buffer.from(text));
  }
}
