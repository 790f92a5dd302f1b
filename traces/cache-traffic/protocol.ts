import { Detail, WRITE } from '../record-batch.js';
import { READ } from '../text/operations.js';
import type { PendingRequests, Request } from './pending-requests.js';
import type { Parser } from './stream-reader.js';

/** One connection's commands, each paired with its reply. */
export interface Dialogue {
  requests(): Parser;
  replies(): Parser;
  /** Commands that await replies. */
  readonly waiting: number;
  /** No reply will be heard to any command so far. */
  abandon(): void;
}

export interface Protocol {
  /** As in a store's URL. */
  scheme: 'memcached' | 'redis';
  /** Where the first request starts, or -1. The text has a character for each byte. */
  findRequest(text: string): number;
  open(log: RequestLog): Dialogue;
}

export interface Counts {
  /** Commands that neither read nor write a value. */
  skipped: number;
}

/** Where a dialogue puts what it finds. */
export class RequestLog {
  constructor(
    private readonly pending: PendingRequests,
    private readonly server: string,
    private readonly counts: Counts,
  ) {}

  read(key: string, details: number): Request {
    return this.add(key, READ, 0, details | Detail.Unsized);
  }

  write(key: string, meaning: number, bytes: number, details: number): void {
    this.add(key, meaning, bytes, details);
  }

  skip(): void {
    this.counts.skipped++;
  }

  private add(key: string, meaning: number, bytes: number, details: number): Request {
    const state = meaning & WRITE ? 'settled' : 'waiting';
    return this.pending.add({ key, meaning, bytes, details, server: this.server, state });
  }
}
