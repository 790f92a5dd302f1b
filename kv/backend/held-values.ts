import { randomBytes } from 'node:crypto';
import { Flag, NO_BYTES, Status } from '../../p4/wire.js';
import { type Item, MAX_ITEM_BYTES } from '../wire/item.js';
import { encodeOffer, TAG_BYTES } from '../wire/large-values.js';
import { type Call, type Outcome, refusal } from '../wire/outcome.js';
import { uploadDigest } from '../wire/signing.js';

const MAX_BYTES = 2 ** 27;
const KEEP_MS = 30_000;
/** What an entry costs besides its bytes. */
const ENTRY_BYTES = 1024;
/** Long enough for a retry that crossed its reply, and far too short for a client's ids to wrap. */
const REPEAT_MS = 1000;

/** Large values on their way in or out. It forgets the oldest, and then the client starts again. */
export class HeldValues {
  /** Uploads by their ids, and offers by their numbers. */
  private readonly entries = new Map<
    bigint | number,
    { parts: Buffer[]; bytes: number; until: number }
  >();
  /** Starts each tag, so that an offer of an earlier backend's matches nothing. */
  private readonly life = randomBytes(TAG_BYTES - 6);
  private readonly timer = setInterval(() => this.evict(), KEEP_MS / 4).unref();
  /** How many entries hold each value, since a shared read offers one to many. */
  private readonly uses = new Map<Buffer[] | Buffer, number>();
  /** By their requests' ids, the oldest first. */
  private readonly recent = new Map<number, { call: Call; outcome: Outcome; until: number }>();
  private bytes = 0;
  private offers = 0;

  holdUpload(id: bigint, parts: Buffer[], bytes: number): void {
    this.hold(id, parts, bytes);
  }

  uploadedParts(id: bigint): Buffer[] {
    return this.take(id) ?? [];
  }

  /** @param label The whole's length, as four bytes, and its digest if the write is signed. */
  takeUpload(id: bigint, label: Buffer = NO_BYTES): Buffer | undefined {
    // A part that is missing leaves a hole, and so a shorter whole.
    const whole = Buffer.concat(this.uploadedParts(id).filter(Boolean));
    if (label.length < 4 || whole.length !== label.readUInt32BE()) return undefined;
    return label.length === 4 || uploadDigest(whole).equals(label.subarray(4)) ? whole : undefined;
  }

  /** The reply that tells a client to download it. */
  offer(stored: Buffer, item: Item): Outcome {
    if (stored.length > MAX_ITEM_BYTES)
      return refusal(Status.TooLarge, `the stored value has ${stored.length} bytes, over 1 MiB`);
    const tag = Buffer.concat([this.life], TAG_BYTES);
    tag.writeUIntBE(++this.offers, this.life.length, 6);
    this.hold(this.offers, [stored], stored.length);
    const value = encodeOffer(tag, stored.length, item);
    return { status: Status.Ok, value, flags: Flag.Large | Flag.NoCache };
  }

  /** A large value is too dear to read again for a retry. */
  remember(call: Call, outcome: Outcome): Outcome {
    const { id } = call.request;
    this.recent.delete(id);
    this.recent.set(id, { call, outcome, until: performance.now() + REPEAT_MS });
    return outcome;
  }

  /** The offer that this very request has just been given. */
  recentOffer({ request, client }: Call): Outcome | undefined {
    const { recent } = this;
    if (recent.size === 0) return undefined;
    const now = performance.now();
    for (const [id, { until }] of recent) if (until > now || !recent.delete(id)) break;
    const first = recent.get(request.id);
    const isRepeat = first?.call.client === client && first.call.request.key.equals(request.key);
    return isRepeat ? first.outcome : undefined;
  }

  offered(tag: Buffer, isLastUse = false): Buffer | undefined {
    const { life } = this;
    if (tag.length !== TAG_BYTES || life.compare(tag, 0, life.length) !== 0) return undefined;
    const number = tag.readUIntBE(life.length, 6);
    return (isLastUse ? this.take(number) : this.entries.get(number)?.parts)?.[0];
  }

  close(): void {
    clearInterval(this.timer);
  }

  private hold(name: bigint | number, parts: Buffer[], bytes: number): void {
    this.take(name);
    this.entries.set(name, { parts, bytes, until: performance.now() + KEEP_MS });
    this.bytes += (this.countUse(parts, 1) === 1 ? bytes : 0) + ENTRY_BYTES;
    if (this.bytes > MAX_BYTES) this.evict();
  }

  private take(name: bigint | number): Buffer[] | undefined {
    const entry = this.entries.get(name);
    if (!entry) return undefined;
    this.entries.delete(name);
    this.bytes -= (this.countUse(entry.parts, -1) === 0 ? entry.bytes : 0) + ENTRY_BYTES;
    return entry.parts;
  }

  private countUse(parts: Buffer[], change: number): number {
    const value = parts.length === 1 ? parts[0] : parts;
    const uses = (this.uses.get(value) ?? 0) + change;
    if (uses === 0) this.uses.delete(value);
    else this.uses.set(value, uses);
    return uses;
  }

  private evict(): void {
    const now = performance.now();
    for (const [name, { until }] of this.entries) {
      if (this.bytes <= MAX_BYTES && until > now) return;
      this.take(name);
    }
  }
}
