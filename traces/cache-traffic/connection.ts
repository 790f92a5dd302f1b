import { memcachedBinary } from './memcached-binary.js';
import { memcachedText } from './memcached-text.js';
import type { Dialogue, Protocol, RequestLog } from './protocol.js';
import { resp } from './resp.js';
import { StreamReader } from './stream-reader.js';
import { distance, type Segment, TcpStream } from './tcp-stream.js';

const PROTOCOLS = [resp, memcachedText, memcachedBinary];
/** Enough for any request to be known by. */
const OPENING_BYTES = 2100;
/** With more unanswered commands than this, the replies are taken to be missing from the capture. */
const MOST_WAITING = 2 ** 16;
/** The memory that a connection, and a command that awaits its reply, are reckoned to take. */
const BYTES = { connection: 1024, command: 256 };

export type Side = 0 | 1;

/** Of the connections that carry cache traffic. */
export interface Losses {
  bytes: number;
  /** Dropped by the capture, or cut off its packets. */
  missing: number;
  /** Of requests, passed over until the start of one was found. */
  unread: number;
}

/** A TCP connection, which shows itself to be a cache's when either side begins a request. */
export class Connection {
  readonly streams: TcpStream[];
  /** Set once it is known for a cache's. */
  private cache?: { client: Side; protocol: Protocol; dialogue: Dialogue };
  /** Each is absent while its place in the stream is lost. */
  private requests?: StreamReader;
  private replies?: StreamReader;
  /** Until then, what each side has said since the other last spoke. */
  private readonly openings = ['', ''];
  /** The side that last sent data, and how much of the other's it had by then. */
  private last?: { side: Side; acknowledged: number };

  /** @param logFor Is given the side that is the server. */
  constructor(
    private readonly logFor: (scheme: string, server: Side) => RequestLog,
    private readonly losses: Losses,
  ) {
    this.streams = ([0, 1] as const).map(
      (side) =>
        new TcpStream({
          onData: (segment) => this.onData(side, segment),
          onGap: (bytes) => this.onGap(side, bytes),
        }),
    );
  }

  get isCache(): boolean {
    return this.cache !== undefined;
  }

  get heldBytes(): number {
    const { streams, requests, replies, cache } = this;
    const texts = (requests?.held.length ?? 0) + (replies?.held.length ?? 0);
    const commands = BYTES.command * (cache?.dialogue.waiting ?? 0);
    return BYTES.connection + streams[0].earlyBytes + streams[1].earlyBytes + texts + commands;
  }

  end(): void {
    const client = this.cache?.client ?? 0;
    for (const side of [client, 1 - client]) this.streams[side].end();
    this.cache?.dialogue.abandon();
  }

  private onData(side: Side, segment: Segment): void {
    const { cache, replies } = this;
    const { bytes, start, end, acknowledged } = segment;
    if (!cache) this.recognise(side, segment);
    else if (side === cache.client) this.onRequests(segment);
    else if (replies?.read(bytes, start, end) !== undefined) this.loseReplies();
    if (this.cache) this.losses.bytes += end - start;
    this.last = { side, acknowledged };
  }

  private onGap(side: Side, bytes: number): void {
    const { cache, losses } = this;
    this.openings[side] = '';
    if (!cache) return;
    losses.bytes += bytes;
    losses.missing += bytes;
    const isRequest = side === cache.client;
    if ((isRequest ? this.requests : this.replies)?.miss(bytes)) return;
    if (isRequest) this.requests = undefined;
    this.loseReplies();
  }

  private recognise(side: Side, segment: Segment): void {
    const { bytes, start, end } = segment;
    const before = this.last?.side === side ? this.openings[side] : '';
    const text = bytes.toString('latin1', start, Math.min(end, start + OPENING_BYTES));
    for (const lead of before ? [before, ''] : ['']) {
      const protocol = PROTOCOLS.find((each) => each.findRequest(lead + text) === 0);
      if (!protocol) continue;
      const dialogue = protocol.open(this.logFor(protocol.scheme, side === 0 ? 1 : 0));
      this.cache = { client: side, protocol, dialogue };
      this.requests = new StreamReader(dialogue.requests());
      if (lead || !this.last || this.isIdleAt(segment))
        this.replies = new StreamReader(dialogue.replies());
      this.requests.read(Buffer.from(lead, 'latin1'), 0, lead.length);
      return this.onRequests(segment);
    }
    const opening = before + text;
    this.openings[side] = opening.length < OPENING_BYTES ? opening : '';
  }

  private onRequests(segment: Segment): void {
    const { protocol, dialogue, client } = this.cache as NonNullable<Connection['cache']>;
    const { bytes, start, end, acknowledged } = segment;
    let text: string | undefined;
    for (let at: number | undefined = start; at !== undefined && at < end;) {
      if (!this.requests) {
        text ??= bytes.toString('latin1', start, end);
        const found = protocol.findRequest(text.slice(at - start));
        this.losses.unread += found < 0 ? end - at : found;
        if (found < 0) return;
        at += found;
        this.requests = new StreamReader(dialogue.requests());
      }
      if (!this.replies && at === start && this.isIdleAt(segment)) {
        dialogue.abandon();
        this.streams[1 - client].next = acknowledged;
        this.replies = new StreamReader(dialogue.replies());
      }
      at = this.requests.read(bytes, at, end);
      if (at !== undefined) this.requests = this.replies = undefined;
    }
    if (!this.replies || dialogue.waiting > MOST_WAITING) this.loseReplies();
  }

  /**
   * Whether the server spoke last, having had every earlier request, and the client has had all that it
   * said. The next reply is then most likely for the request that starts here.
   */
  private isIdleAt({ sequence, acknowledged }: Segment): boolean {
    const { last, cache, streams } = this;
    if (!last || last.side === cache?.client || distance(sequence, last.acknowledged) < 0)
      return false;
    return distance(streams[last.side].next ?? acknowledged, acknowledged) >= 0;
  }

  private loseReplies(): void {
    this.replies = undefined;
    this.cache?.dialogue.abandon();
  }
}
