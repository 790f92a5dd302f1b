import { BriefMap } from '../../common/brief-map.js';
import { Ask, bodyBytes, Flag, MAX_BODY_BYTES, NO_BYTES, Status } from '../../p4/wire.js';
import { encodeItem, type Item } from '../wire/item.js';
import type { Call, Outcome } from '../wire/outcome.js';
import type { Parts } from './parts.js';
import { failure } from './store-queue.js';

/** It bounds the search for a retry among them. Any more start another read. */
const MAX_SHARERS = 2 ** 10;
const NOT_FOUND: Outcome = { status: Status.NotFound };

interface Sharer {
  call: Call;
  mayCache: boolean;
  /** For its CAS number. */
  writes: number;
}

/** Answers reads. Those of one key share a read of the store, until a write to that key ends. */
export class Reader {
  /** By Latin-1 key, those that may still be joined. */
  private readonly underWay = new BriefMap<string, Sharer[]>();

  constructor(private readonly parts: Parts) {}

  /** @param isBeingWritten A value that is being replaced would stay in the switch if the acknowledgement were lost. */
  read(call: Call, name: string, isBeingWritten: boolean): void {
    const { copies, onServed, casNumbers, held, cache = true } = this.parts;
    const { key, digest, asks, ticket, id } = call.request;
    const sharers = this.underWay.get(name);
    // The read that is under way answers its retries too. It keeps the first one's stamp, as it must.
    if (sharers?.some((first) => first.call.request.id === id && first.call.client === call.client))
      return call.reply();
    const offer = held.recentOffer(call);
    if (offer) return call.reply(offer);
    onServed?.(key);
    if (asks & Ask.Refill) copies?.onChange(key);
    const writes = asks & Ask.Cas ? casNumbers.writesTo(key) : 0;
    // Its stamp is younger than the store's answer may be, so its reply must not fill the switch.
    if (cache && sharers && sharers.length < MAX_SHARERS)
      return void sharers.push({ call, mayCache: false, writes });
    // Asked before the read: a feed that breaks later brings a flush, which this reply cannot outlive.
    const isWatched = copies ? !ticket || copies.mayCache(key) : !digest;
    this.begin(key, name, [{ call, mayCache: cache && isWatched && !isBeingWritten, writes }]);
  }

  /** Call it before a write is acknowledged: a read that comes after that must see it. With no key, for all. */
  onWritten(name?: string): void {
    if (name === undefined) this.underWay.clear();
    else this.underWay.delete(name);
  }

  private begin(key: Buffer, name: string, sharers: Sharer[]): void {
    const { store, storeQueue } = this.parts;
    const finish = (item: Item | undefined | Error): void => {
      if (this.underWay.get(name) === sharers) this.underWay.delete(name);
      if (!item || item instanceof Error) {
        const outcome = item ? failure(item) : NOT_FOUND;
        for (const { call } of sharers) call.reply(outcome);
        return;
      }
      const stored = encodeItem(item);
      for (const sharer of sharers) sharer.call.reply(this.found(sharer, item, stored));
    };
    this.underWay.set(name, sharers);
    storeQueue.add({
      refuse: finish,
      start: (leave) =>
        store.read(key, (item) => {
          finish(item);
          leave(!item || item instanceof Error ? 0 : item.value.length);
        }),
    });
  }

  private found({ call, mayCache, writes }: Sharer, item: Item, stored: Buffer): Outcome {
    const { casNumbers, held, valueBytes = Infinity } = this.parts;
    const { key, digest, asks } = call.request;
    const cas = asks & Ask.Cas ? casNumbers.numberFor(key, item, writes) : 0n;
    if (bodyBytes(digest ? NO_BYTES : key, stored) > MAX_BODY_BYTES)
      return held.remember(call, { ...held.offer(stored, item), cas });
    const flags = mayCache && !item.recache && item.value.length <= valueBytes ? 0 : Flag.NoCache;
    return { status: Status.Ok, value: stored, flags, cas };
  }
}
