/** While it waits for a segment that may have been lost. */
const MOST_EARLY = { segments: 256, bytes: 2 ** 20 };

export interface Segment {
  sequence: number;
  acknowledged: number;
  /** The payload that was captured is `bytes[start, end)`. */
  bytes: Buffer;
  start: number;
  end: number;
  /** On the wire. */
  length: number;
}

interface Receiver {
  /** In order, and with no byte twice. */
  onData(segment: Segment): void;
  onGap(bytes: number): void;
}

/** Sequence numbers wrap. */
export function distance(from: number, to: number): number {
  return (to - from) | 0;
}

/** Puts one direction's segments in order. */
export class TcpStream {
  /** The sequence number of the next byte. */
  next?: number;
  earlyBytes = 0;
  /** Copies, in order. */
  private early: Segment[] = [];

  constructor(private readonly receiver: Receiver) {}

  add(segment: Segment): void {
    this.next ??= segment.sequence;
    if (distance(this.next, segment.sequence) <= 0) {
      this.deliver(segment);
      return this.drain(() => false);
    }
    const bytes = Buffer.from(segment.bytes.subarray(segment.start, segment.end));
    const after = this.early.findLastIndex(
      (held) => distance(held.sequence, segment.sequence) >= 0,
    );
    this.early.splice(after + 1, 0, { ...segment, bytes, start: 0, end: bytes.length });
    this.earlyBytes += bytes.length;
    this.drain(() => this.early.length > MOST_EARLY.segments || this.earlyBytes > MOST_EARLY.bytes);
  }

  /** The other side has all before this number, so what the capture lacks there will not be sent again. */
  onAcknowledged(number: number): void {
    if (this.early.length > 0) this.drain(({ sequence }) => distance(sequence, number) >= 0);
  }

  end(): void {
    this.drain(() => true);
  }

  private drain(givesUpWaitingFor: (first: Segment) => boolean): void {
    for (let first; (first = this.early.at(0));) {
      const gap = distance(this.next ?? 0, first.sequence);
      if (gap > 0 && !givesUpWaitingFor(first)) return;
      this.early.shift();
      this.earlyBytes -= first.end;
      if (gap > 0) this.receiver.onGap(gap);
      if (gap > 0) this.next = first.sequence;
      this.deliver(first);
    }
  }

  private deliver(segment: Segment): void {
    const { sequence, start, end, length } = segment;
    const repeated = distance(sequence, this.next ?? 0);
    if (repeated >= length) return;
    const captured = end - start;
    if (repeated === 0 && captured > 0) this.receiver.onData(segment);
    else if (repeated < captured)
      this.receiver.onData({ ...segment, sequence: sequence + repeated, start: start + repeated });
    if (captured < length) this.receiver.onGap(length - Math.max(captured, repeated));
    this.next = (sequence + length) >>> 0;
  }
}
