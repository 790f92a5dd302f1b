import { Fifo } from '../../common/fifo.js';
import { Detail, type RecordBatch, WRITE } from '../record-batch.js';
import { addTextKey } from '../text/row-key.js';

/** Past either of these, the oldest request is given out with what is known of it. */
const MOST_WAITING = 2 ** 16;
const MOST_KEY_BYTES = 2 ** 24;

export interface Request {
  /** One character a byte. */
  key: string;
  /** READ, WRITE or REMOVE. */
  meaning: number;
  bytes: number;
  details: number;
  server: string;
  /** It is `void` if it has turned out to be no request. */
  state: 'waiting' | 'settled' | 'void';
}

/** Keeps requests in the order in which they were made, while later events tell more of them. */
export class PendingRequests {
  reads = 0;
  unsizedReads = 0;
  private readonly queue = new Fifo<Request>();
  private keyBytes = 0;

  add(request: Request): Request {
    this.queue.push(request);
    this.keyBytes += request.key.length;
    return request;
  }

  release(batch: RecordBatch, atEnd: boolean): void {
    const { queue } = this;
    for (let request; (request = queue.first); queue.shift()) {
      const hasRoom = queue.length <= MOST_WAITING && this.keyBytes <= MOST_KEY_BYTES;
      if (request.state === 'waiting' && hasRoom && !atEnd) return;
      this.keyBytes -= request.key.length;
      if (request.state !== 'void') this.record(request, batch);
    }
  }

  private record({ key, meaning, bytes, details, server }: Request, batch: RecordBatch): void {
    addTextKey(key, Math.min(bytes, 2 ** 32 - 1), batch);
    batch.qualify(meaning, 1);
    batch.describe(details, server);
    if (meaning & WRITE) return;
    this.reads++;
    if (details & Detail.Unsized) this.unsizedReads++;
  }
}

/** With no size, the key is absent. */
export function answer(read: Request, bytes?: number): void {
  read.bytes = bytes ?? 0;
  read.details = (read.details & ~Detail.Unsized) | (bytes === undefined ? Detail.Absent : 0);
  read.state = 'settled';
}
