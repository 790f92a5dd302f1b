import { type Message, NO_BYTES, Op, Status } from '../../p4/wire.js';
import { MAX_ITEM_BYTES } from '../wire/item.js';
import { type Offer, TAG_BYTES, UPLOAD_ID_BYTES } from '../wire/large-values.js';
import { type Outcome, refusal } from '../wire/outcome.js';

/** 0.2 has no stream, and moves a large value in datagrams. So does a client that cannot open one. */

const PART_BYTES = 1400;
const MAX_PARTS = Math.ceil(MAX_ITEM_BYTES / PART_BYTES);
/** Under half of the retry window, so that small requests pass between the parts. */
const PARTS_IN_FLIGHT = 24;

function partOf(whole: Buffer, number: number): Buffer {
  return whole.subarray(number * PART_BYTES, (number + 1) * PART_BYTES);
}

function numbered(name: Buffer, number: number, part = NO_BYTES): Buffer {
  return Buffer.concat([name, Buffer.of(number >> 8, number), part]);
}

/** Rejects for a reply that is an error. */
export type SendPart = (request: Pick<Message, 'op' | 'key' | 'value'>) => Promise<Message>;

/** The client's side. One value goes at a time, since datagrams have no congestion control. */
export class PartTransfers {
  private latest: Promise<unknown> = Promise.resolve();

  async upload(id: Buffer, data: Buffer, send: SendPart): Promise<void> {
    await this.transfer(data.length, async (number) => {
      await send({
        op: Op.PutPart,
        key: NO_BYTES,
        value: numbered(id, number, partOf(data, number)),
      });
      return true;
    });
  }

  /** Resolves to undefined if the backend no longer has the value that it offered. */
  async download(key: Buffer, { tag, bytes }: Offer, send: SendPart): Promise<Buffer | undefined> {
    let whole: Buffer | undefined;
    const isWhole = await this.transfer(bytes, async (number) => {
      const reply = await send({ op: Op.GetPart, key, value: numbered(tag, number) });
      const part = partOf((whole ??= Buffer.allocUnsafe(bytes)), number);
      if (reply.status !== Status.Ok || reply.value.length !== part.length) return false;
      reply.value.copy(part);
      return true;
    });
    return isWhole ? whole : undefined;
  }

  /** Stops at the first part that fails. */
  private transfer(bytes: number, move: (number: number) => Promise<boolean>): Promise<boolean> {
    const parts = Math.ceil(bytes / PART_BYTES);
    let next = 0;
    const lane = async (): Promise<boolean> => {
      try {
        while (next < parts) if (!(await move(next++))) return false;
        return true;
      } finally {
        next = parts;
      }
    };
    const result = this.latest.then(async () =>
      (await Promise.all(Array.from({ length: PARTS_IN_FLIGHT }, lane))).every(Boolean),
    );
    this.latest = result.catch(() => undefined);
    return result;
  }
}

export interface HeldValues {
  uploadedParts(id: bigint): Buffer[];
  holdUpload(id: bigint, parts: Buffer[], bytes: number): void;
  offered(tag: Buffer): Buffer | undefined;
}

/** The backend's side. */
export function answerPart({ op, value }: Message, held: HeldValues): Outcome {
  const nameBytes = op === Op.PutPart ? UPLOAD_ID_BYTES : TAG_BYTES;
  const number = value.length >= nameBytes + 2 ? value.readUInt16BE(nameBytes) : MAX_PARTS;
  if (number >= MAX_PARTS) return refusal(Status.BadRequest, 'there is no such part');
  if (op === Op.GetPart) {
    const whole = held.offered(value.subarray(0, TAG_BYTES));
    return whole ? { status: Status.Ok, value: partOf(whole, number) } : { status: Status.Lost };
  }
  const id = value.readBigUInt64BE();
  const parts = held.uploadedParts(id);
  // A copy, or it would keep a whole bundle alive.
  parts[number] = Buffer.from(value.subarray(nameBytes + 2, nameBytes + 2 + PART_BYTES));
  held.holdUpload(id, parts, parts.length * PART_BYTES);
  return { status: Status.Ok };
}
