import { randomBytes } from 'node:crypto';
import { type Done, promised, settle } from '../../common/done.js';
import { Fifo } from '../../common/fifo.js';
import { Redialer } from '../../common/redialer.js';
import type { Message } from '../../p4/wire.js';
import { PartTransfers, type SendPart } from '../legacy/parts.js';
import type { Edit } from '../wire/edit.js';
import { Frame, type Offer, UPLOAD_ID_BYTES } from '../wire/large-values.js';
import { uploadDigest } from '../wire/signing.js';
import { checked } from './errors.js';
import type { Patience } from './retry-window.js';
import { Stream } from './stream.js';
import type { UdpLink } from './udp-link.js';

/** To and from one backend, for all of a gateway's connections together. */
const MAX_BYTES_IN_FLIGHT = 2 ** 24;

/** Moves the values that no datagram holds, a bounded number of bytes at a time. */
export class Transfers {
  private readonly streams = new Redialer(() => Stream.open(this.link));
  private readonly parts = new PartTransfers();
  private readonly waiting = new Fifo<{ bytes: number; start(): void }>();
  private bytesInFlight = 0;

  constructor(private readonly link: UdpLink) {}

  /** Runs `work`, which moves this many bytes, when those ahead of it leave room. */
  inTurn<T>(bytes: number, work: () => Promise<T>, done: Done<T>): void {
    const start = (): void =>
      settle(work(), (outcome) => {
        this.bytesInFlight -= bytes;
        this.admit();
        done(outcome);
      });
    this.waiting.push({ bytes, start });
    this.admit();
  }

  /** Resolves to the edit that commits it, which crosses the switch like any other. */
  async upload(edit: Edit, data: Buffer, patience: Patience): Promise<Edit> {
    const id = randomBytes(UPLOAD_ID_BYTES);
    await this.onStream(Frame.Upload, id, data).catch(() =>
      this.parts.upload(id, data, this.partSender(patience)),
    );
    const length = Buffer.allocUnsafe(4);
    length.writeUInt32BE(data.length);
    const label = this.link.window.options.signer
      ? Buffer.concat([length, uploadDigest(data)])
      : length;
    return { ...edit, upload: id.readBigUInt64BE(), data: label };
  }

  /** Resolves to undefined if the backend no longer has what it offered. */
  download(key: Buffer, offer: Offer, patience: Patience): Promise<Buffer | undefined> {
    return this.onStream(Frame.Download, offer.tag).catch(() =>
      this.parts.download(key, offer, this.partSender(patience)),
    );
  }

  close(): void {
    this.streams.close();
  }

  private admit(): void {
    const { waiting } = this;
    for (let next; (next = waiting.first);) {
      if (this.bytesInFlight > 0 && this.bytesInFlight + next.bytes > MAX_BYTES_IN_FLIGHT) return;
      this.bytesInFlight += next.bytes;
      waiting.shift();
      next.start();
    }
  }

  private async onStream(kind: number, name: Buffer, data?: Buffer): Promise<Buffer | undefined> {
    return (await this.streams.current()).request(kind, name, data);
  }

  private partSender(patience: Patience): SendPart {
    return (request) =>
      promised<Message>((done) =>
        this.link.window.send(request, patience, (reply) => done(checked(reply))),
      );
  }
}
