import { grown } from '../../common/arrays.js';
import { CAS_BYTES, ITEM_HEAD_BYTES, MAX_KEY_LENGTH } from '../../p4/wire.js';
import type { RequestChunk } from '../../traces/chunker.js';
import type { KeyTable } from '../../traces/key-table.js';
import { KeyKind } from '../../traces/keys.js';
import { Detail } from '../../traces/record-batch.js';

/** The room that a request needs, if no slot would do. */
const NEVER = 2 ** 32 - 1;

/** Counts by key, which a chunk at a time adds to. */
const COUNTS = [
  'reads',
  'writes',
  'passing',
  'absent',
  'size',
  'room',
  'isBare',
  'server',
] as const;

/** What a trace shows of each key, and how much of a slot each request needs. */
export class KeyFacts {
  /**
   * `passing` and `absent` count reads that no slot answers for those reasons. `size` is the last
   * known one plus 1, `room` is what its last value needed, and `server` is a place in `servers`.
   */
  readonly of = Object.fromEntries(COUNTS.map((name) => [name, new Uint32Array(0)])) as Record<
    (typeof COUNTS)[number],
    Uint32Array
  >;
  /** As stores' URLs. The first is for a trace that names none. */
  readonly servers = new Map([['', 0]]);
  readonly reads = { amongMany: 0, unsized: 0, absent: 0, first: 0 };

  constructor(private readonly keys: KeyTable) {}

  /** Returns the bytes of a slot that each request needs, with the item's header and its CAS number. */
  add({ keys: requests, weights, deletes, traffic }: RequestChunk, hasSizes: boolean): Uint32Array {
    const { of, reads } = this;
    for (const name of COUNTS) of[name] = grown(of[name], this.keys.size);
    return Uint32Array.from(requests, (request, at) => {
      const key = request < 0 ? ~request : request;
      const server = traffic?.servers[at] ?? '';
      // A log gives a size of 0 where it knows none.
      const details = server && traffic ? traffic.details[at] : weights[at] ? 0 : Detail.Unsized;
      if (server) of.server[key] = this.placeOf(server);
      // memcached would not tell of another program's first write, so by default its absences are not cached.
      const absence = server.startsWith('memcached') ? NEVER : 0;
      const isGone = request < 0 ? deletes[at] === 1 : (details & Detail.Absent) !== 0;
      const isSized = hasSizes && !isGone && !(details & Detail.Unsized);
      if (isSized) of.size[key] = Math.min(NEVER, weights[at] + 1);
      if (request < 0) {
        of.writes[key]++;
        if (isSized) of.isBare[key] = details & Detail.Bare;
        return isGone ? absence : this.roomFor(key, 0, hasSizes);
      }
      if (of.reads[key]++ === 0) reads.first++;
      if (details & Detail.AmongMany) reads.amongMany++;
      if (details & Detail.Passes) {
        of.passing[key]++;
        return NEVER;
      }
      if (isGone && absence)
        [of.absent[key], reads.absent] = [of.absent[key] + 1, reads.absent + 1];
      if (!isGone && of.size[key] === 0) reads.unsized++;
      return isGone ? absence : (of.room[key] = this.roomFor(key, details, hasSizes));
    });
  }

  /** An item is taken to have flags or an expiry, unless it was seen stored with neither. */
  private roomFor(key: number, details: number, hasSizes: boolean): number {
    const { keys, of } = this;
    const isText = keys.kindOf(key) === KeyKind.Text;
    if (isText && keys.highOf(key) - keys.lowOf(key) > MAX_KEY_LENGTH) return NEVER;
    if (of.size[key] === 0) return hasSizes ? NEVER : 0;
    const extras =
      (of.isBare[key] ? 0 : ITEM_HEAD_BYTES) + (details & Detail.WantsCas ? CAS_BYTES : 0);
    return Math.min(NEVER, of.size[key] - 1 + extras);
  }

  private placeOf(server: string): number {
    const { servers } = this;
    if (!servers.has(server)) servers.set(server, servers.size);
    return servers.get(server) ?? 0;
  }
}
