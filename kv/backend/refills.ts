import { Ask, Flag, MAX_CACHED_VALUE_BYTES, type Message } from '../../p4/wire.js';
import type { Applied } from '../wire/apply-edit.js';
import type { Edit, Verb } from '../wire/edit.js';
import { ABSENCE, encodeItem, hasExpired, type Item } from '../wire/item.js';
import type { Outcome } from '../wire/outcome.js';
import { LeaseOrder } from './lease-order.js';
import type { Parts } from './parts.js';

/** Their replies' notes say nothing. */
const REPLACING: readonly Verb[] = ['set', 'add', 'replace', 'delete'];

/** What a write came to, if the store did not fail. */
interface Change extends Applied {
  old: Item | undefined;
}

/** Call it once, when the store has answered. It gives the acknowledgement, if that is to refill. */
type Refilling = (change: Change | undefined, done: (refill?: Outcome) => void) => void;

/** A refill has no room for notes. */
function needsNotes({ verb }: Edit, { item, old, hasWon }: Change): boolean {
  return !REPLACING.includes(verb) && (!!hasWon || !old || old.expiresAt !== item?.expiresAt);
}

function isSame(one: Item | null | undefined, other: Item | undefined): boolean {
  if (!one || !other) return !one && !other;
  return (
    one.flags === other.flags && one.value.equals(other.value) && !other.recache && !other.isWrapped
  );
}

/** Makes the acknowledgements that put a key's new item in the switch. See "Refills" in docs/protocol.md. */
export class Refills {
  private readonly order: LeaseOrder;

  constructor(private readonly parts: Parts) {
    this.order = new LeaseOrder(parts.now);
  }

  /** Ask before the store is written, as a read asks whether it may be cached. */
  begin(request: Message, edit: Edit): Refilling | undefined {
    const { store, copies, cache = true } = this.parts;
    const { key, digest, asks, generation: lease } = request;
    if (lease === 0 || !(asks & Ask.Keep) || !cache) return undefined;
    if (!(copies ? copies.mayCache(key) : !digest)) return undefined;
    const { catchUp } = store;
    // The store's feed tells of our own write too, and that news would drop the refill.
    const unmute = catchUp && copies?.mute(key);
    return (change, done) => {
      if (!change || !this.isCacheable(edit, change)) {
        unmute?.(true);
        return done();
      }
      if (!unmute) return done(this.refill(request, change));
      catchUp(key, () => {
        unmute(false);
        // This read has the feed follow the key again, and shows any other write that was muted.
        store.read(key, (item) => {
          if (!(item instanceof Error) && isSame(change.item, item))
            return done(this.refill(request, { ...change, item }));
          copies?.onChange(key);
          done();
        });
      });
    };
  }

  private isCacheable(edit: Edit, change: Change): boolean {
    const { store, valueBytes = MAX_CACHED_VALUE_BYTES } = this.parts;
    const { item } = change;
    if (!item) return item === null && !store.hidesWrites;
    const isLasting = !item.recache && !item.isWrapped && !hasExpired(item);
    return isLasting && item.value.length <= valueBytes && !needsNotes(edit, change);
  }

  private refill(request: Message, { status, item }: Change): Outcome | undefined {
    if (!this.order.admit(request)) return undefined;
    return {
      status,
      value: item ? encodeItem(item) : ABSENCE,
      flags: Flag.Refill,
      cas: item ? this.parts.casNumbers.numberFor(request.key, item) : 0n,
      stamp: request.generation,
    };
  }
}
