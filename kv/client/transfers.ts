import { randomBytes } from 'node:crypto';
import { type Message, NO_BYTES, Op, Status } from '../../p4/wire.js';
import type { Request, Signal } from './exchange.js';
import { PART_BYTES, partOf, partsIn, TAG_BYTES, UPLOAD_HEAD_BYTES } from '../wire/parts.js';

/** Under half of the exchange's window, so that small requests pass between the parts. */
const PARTS_IN_FLIGHT = 24;

/** The client's side of values that travel in parts. One goes at a time, so the first are not slowed. */
export class Transfers {
  private latest: Promise<unknown> = Promise.resolve();
  /** A transfer that waits behind others times out only if they make no progress. */
  private progressAt = 0;

  /** @param send Rejects for a reply that is an error. */
  constructor(private readonly send: (request: Request) => Promise<Message>) {}

  /** Resolves to the upload's id. */
  async upload(data: Buffer, signal: Signal | undefined): Promise<bigint> {
    const id = randomBytes(8);
    await this.inTurn(partsIn(data.length), async (number, since) => {
      const part = partOf(data, number);
      const value = Buffer.concat([id], UPLOAD_HEAD_BYTES + part.length);
      part.copy(value, value.writeUInt16BE(number, id.length));
      await this.send({ op: Op.PutPart, key: NO_BYTES, value, signal, since });
      return true;
    });
    return id.readBigUInt64BE();
  }

  /** Resolves to undefined if the backend no longer has the value that it offered. */
  async download(offer: Buffer, { key, digest, signal }: Request): Promise<Buffer | undefined> {
    const length = offer.readUInt32BE(TAG_BYTES);
    let whole: Buffer | undefined;
    const isWhole = await this.inTurn(partsIn(length), async (number, since) => {
      const value = Buffer.concat([offer], TAG_BYTES + 2);
      value.writeUInt16BE(number, TAG_BYTES);
      const reply = await this.send({ op: Op.GetPart, key, digest, value, signal, since });
      const part = partOf((whole ??= Buffer.allocUnsafe(length)), number);
      if (reply.status !== Status.Ok || reply.value.length !== part.length) return false;
      reply.value.copy(whole, number * PART_BYTES);
      return true;
    });
    return isWhole ? whole : undefined;
  }

  /** Stops at the first part that fails. */
  private inTurn(
    parts: number,
    move: (number: number, since: number) => Promise<boolean>,
  ): Promise<boolean> {
    const askedAt = performance.now();
    let next = 0;
    const lane = async (): Promise<boolean> => {
      try {
        while (next < parts) {
          if (!(await move(next++, Math.max(askedAt, this.progressAt)))) return false;
          this.progressAt = performance.now();
        }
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
