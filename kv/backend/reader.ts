import { BriefMap } from '../../common/brief-map.js';
import { Ask, bodyBytes, Flag, MAX_BODY_BYTES, NO_BYTES, Op, Status } from '../../p4/wire.js';
import { ABSENCE, encodeItem, type Item } from '../wire/item.js';
import type { Call, Outcome } from '../wire/outcome.js';
import type { Parts } from './parts.js';
import { failure } from './store-queue.js';

/** It bounds the search for a retry among them. Any more start another read. */
const MAX_SHARERS = 2 ** 10;
const NOT_FOUND: Outcome = { status: Status.NotFound };
const CACHEABLE_ABSENCE: Outcome = { status: Status.Ok, value: ABSENCE };

interface Sharer {
  call: Call;
  mayCache: boolean;
  /** For its CAS number. */
  writes: number;
}

interface Read {
  sharers: Sharer[];
  /** They came after it began, so its answer could be older than a write that they must see. */
  followers: Sharer[];
}

/** Answers reads. Those that come while their key is being read share the next read of the store. */
export class Reader {
  /** By Latin-1 key; with no cache, by request too. */
  private readonly underWay = new BriefMap<string, Read>();

  constructor(private readonly parts: Parts) {}

  /** @param isBeingWritten A value that is being replaced would stay in the switch if the acknowledgement were lost. */
  read(call: Call, keyName: string, isBeingWritten: boolean): void {
    const { copies, onServed, casNumbers, held, cache = true } = this.parts;
    const { key, digest, asks, ticket, id } = call.request;
    const name = cache ? keyName : `${id} ${keyName}`;
    const current = this.underWay.get(name);
    // A read's answer serves its retries too. It keeps the first one's stamp, as it must.
    const isRetried = ({ call: first }: Sharer): boolean =>
      first.request.id === id && first.client === call.client;
    if (current && (current.sharers.some(isRetried) || current.followers.some(isRetried)))
      return call.reply();
    const offer = held.recentOffer(call);
    if (offer) return call.reply(offer);
    onServed?.(key);
    if (asks & Ask.Drop) copies?.onChange(key);
    const writes = asks & Ask.Cas ? casNumbers.writesTo(key) : 0;
    // Asked before the read: a feed that breaks later brings a flush, which this reply cannot outlive.
    const isWatched = copies ? !ticket || copies.mayCache(key) : !digest;
    const sharer = { call, mayCache: cache && isWatched && !isBeingWritten, writes };
    if (current && current.followers.length < MAX_SHARERS) current.followers.push(sharer);
    else this.begin(key, name, [sharer]);
  }

  /** The store has answered a later request, so no one need wait for a read that is stuck. With no key, for all. */
  onWritten(name?: string): void {
    if (name === undefined) this.underWay.clear();
    else this.underWay.delete(name);
  }

  private begin(key: Buffer, name: string, sharers: Sharer[]): void {
    const { store, storeQueue } = this.parts;
    const read: Read = { sharers, followers: [] };
    const finish = (item: Item | undefined | Error): void => {
      if (this.underWay.get(name) === read) this.underWay.delete(name);
      if (item instanceof Error) {
        const outcome = failure(item);
        for (const { call } of [...sharers, ...read.followers]) call.reply(outcome);
        return;
      }
      const stored = item && encodeItem(item);
      for (const sharer of sharers)
        sharer.call.reply(stored ? this.found(sharer, item, stored) : this.absent(sharer));
      if (read.followers.length > 0) this.begin(key, name, read.followers);
    };
    this.underWay.set(name, read);
    storeQueue.add({
      refuse: finish,
      start: (leave) =>
        store.read(key, (item) => {
          finish(item);
          leave(!item || item instanceof Error ? 0 : item.value.length);
        }),
    });
  }

  private absent({ call, mayCache }: Sharer): Outcome {
    const { op, asks } = call.request;
    const isKept = mayCache && op === Op.Get && asks & Ask.Keep && !this.parts.store.hidesWrites;
    return isKept ? CACHEABLE_ABSENCE : NOT_FOUND;
  }

  private found({ call, mayCache, writes }: Sharer, item: Item, stored: Buffer): Outcome {
    const { casNumbers, held, valueBytes = Infinity } = this.parts;
    const { key, digest, asks } = call.request;
    const cas = asks & Ask.Cas ? casNumbers.numberFor(key, item, writes) : 0n;
    if (bodyBytes(digest ? NO_BYTES : key, stored) > MAX_BODY_BYTES)
      return held.remember(call, { ...held.offer(stored, item), cas });
    if (item.isWrapped)
      return { status: Status.Ok, value: stored, flags: Flag.NoCache | Flag.Wrapped, cas };
    const flags = mayCache && !item.recache && item.value.length <= valueBytes ? 0 : Flag.NoCache;
    return { status: Status.Ok, value: stored, flags, cas };
  }
}
