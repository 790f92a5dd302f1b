import type { Socket } from 'node:net';
import { NO_BYTES } from '../../p4/wire.js';
import { type Item, MAX_ITEM_BYTES } from './item.js';

/** How a value that no datagram holds travels. See "Large values" in docs/protocol.md. */

export const TAG_BYTES = 16;
export const UPLOAD_ID_BYTES = 8;
/** The backend's first words on a stream, which its answer to a ping gives too. */
export const GREETING_BYTES = 8;
const OFFER_BYTES = TAG_BYTES + 13;
const FRAME_HEAD_BYTES = 5;

export const Frame = { Upload: 1, Download: 2, Done: 3, Lost: 4 } as const;

/** Stands in a reply for an item that the backend holds ready. */
export interface Offer {
  tag: Buffer;
  /** With its header. */
  bytes: number;
  /** Less its value. A 0.2 backend does not give it. */
  item?: Required<Omit<Item, 'version' | 'isWrapped'>>;
}

export function encodeOffer(tag: Buffer, bytes: number, item: Item): Buffer {
  const offer = Buffer.concat([tag], OFFER_BYTES);
  [bytes, item.flags, item.expiresAt].forEach((word, at) =>
    offer.writeUInt32BE(word, TAG_BYTES + 4 * at),
  );
  offer[OFFER_BYTES - 1] = item.recache ?? 0;
  return offer;
}

/** One that is cut short names nothing that a backend holds, so its download starts the read again. */
export function decodeOffer(offer: Buffer): Offer {
  const word = (at: number): number =>
    offer.length < TAG_BYTES + 4 ? 0 : offer.readUInt32BE(TAG_BYTES + 4 * at);
  const item =
    offer.length < OFFER_BYTES
      ? undefined
      : { value: NO_BYTES, flags: word(1), expiresAt: word(2), recache: offer[OFFER_BYTES - 1] };
  return { tag: offer.subarray(0, TAG_BYTES), bytes: word(0), item };
}

/** Frames that are written together leave in one system call. */
export function writeFrame(socket: Socket, kind: number, name = NO_BYTES, data = NO_BYTES): void {
  const head = Buffer.allocUnsafe(FRAME_HEAD_BYTES + name.length);
  head[0] = kind;
  head.set(name, head.writeUInt32BE(name.length + data.length, 1));
  if (socket.writableCorked === 0) {
    socket.cork();
    setImmediate(() => socket.uncork());
  }
  socket.write(head);
  if (data.length > 0) socket.write(data);
}

export function readFrames(socket: Socket, receive: (kind: number, body: Buffer) => void): void {
  let [chunks, missing]: [Buffer[], number] = [[], FRAME_HEAD_BYTES];
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    if ((missing -= chunk.length) > 0) return;
    let bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks);
    while (!socket.destroyed) {
      const length = bytes.length < FRAME_HEAD_BYTES ? 0 : bytes.readUInt32BE(1);
      if (length > UPLOAD_ID_BYTES + MAX_ITEM_BYTES) socket.destroy();
      if ((missing = FRAME_HEAD_BYTES + length - bytes.length) > 0) break;
      receive(bytes[0], bytes.subarray(FRAME_HEAD_BYTES, FRAME_HEAD_BYTES + length));
      bytes = bytes.subarray(FRAME_HEAD_BYTES + length);
    }
    chunks = bytes.length > 0 ? [bytes] : [];
  });
}
