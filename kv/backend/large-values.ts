import { hash } from 'node:crypto';
import { Flag, type Message, Status } from '../../p4/wire.js';
import { encodeItem, MAX_ITEM_BYTES } from '../wire/item.js';
import type { Items } from '../stores/store.js';
import { type Outcome, refusal } from './outcome.js';
import { MAX_PARTS, PART_BYTES, partOf, TAG_BYTES, UPLOAD_HEAD_BYTES } from '../wire/parts.js';
import { Shelf } from './shelf.js';

const SHELF_BYTES = 2 ** 26;
const KEEP_MS = 30_000;

function tagOf(stored: Buffer): Buffer {
  return hash('sha256', stored, 'buffer').subarray(0, TAG_BYTES);
}

/** The backend's side of values that travel in parts. Either shelf may forget, and the client starts again. */
export class LargeValues {
  private readonly uploads = new Shelf<bigint, Buffer[]>(SHELF_BYTES, KEEP_MS);
  private readonly downloads = new Shelf<string, Buffer>(SHELF_BYTES, KEEP_MS);
  private readonly rereads = new Map<string, Promise<unknown>>();

  constructor(private readonly items: Items) {}

  putPart({ value }: Message): Outcome {
    const number = value.length > UPLOAD_HEAD_BYTES ? value.readUInt16BE(8) : MAX_PARTS;
    if (number >= MAX_PARTS) return refusal(Status.BadRequest, 'there is no such part');
    const id = value.readBigUInt64BE();
    const parts = this.uploads.take(id) ?? [];
    parts[number] = value.subarray(UPLOAD_HEAD_BYTES);
    this.uploads.put(id, parts, parts.length * PART_BYTES);
    return { status: Status.Ok };
  }

  /** @param length Of the whole, as four bytes. */
  takeUpload(id: bigint, length: Buffer | undefined): Buffer | undefined {
    // A part that is missing leaves a hole, and so a shorter whole.
    const whole = Buffer.concat(this.uploads.take(id)?.filter(Boolean) ?? []);
    return length?.length === 4 && whole.length === length.readUInt32BE() ? whole : undefined;
  }

  /** The reply that tells a client to ask for the parts. */
  offer(stored: Buffer): Outcome {
    if (stored.length > MAX_ITEM_BYTES)
      return refusal(Status.TooLarge, `the stored value has ${stored.length} bytes, over 1 MiB`);
    const value = Buffer.concat([tagOf(stored)], TAG_BYTES + 4);
    value.writeUInt32BE(stored.length, TAG_BYTES);
    this.downloads.put(value.toString('hex', 0, TAG_BYTES), stored, stored.length);
    return { status: Status.Ok, value, flags: Flag.InParts | Flag.NoCache };
  }

  async getPart({ key, value }: Message): Promise<Outcome> {
    if (value.length !== TAG_BYTES + 2) return refusal(Status.BadRequest, 'there is no such part');
    const tag = value.toString('hex', 0, TAG_BYTES);
    if (!this.downloads.use(tag)) await this.reread(key, tag);
    const stored = this.downloads.use(tag);
    if (!stored) return { status: Status.NoParts };
    return { status: Status.Ok, value: partOf(stored, value.readUInt16BE(TAG_BYTES)) };
  }

  /** The key may still have the value. One read serves all the parts that are being asked for. */
  private reread(key: Buffer, tag: string): Promise<unknown> {
    const reading =
      this.rereads.get(tag) ??
      this.items
        .read(key)
        .then((item) => item && this.offer(encodeItem(item)))
        .finally(() => this.rereads.delete(tag));
    this.rereads.set(tag, reading);
    return reading;
  }
}
