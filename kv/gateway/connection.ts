import type { Socket } from 'node:net';
import { writeDirectly } from '../../common/direct-write.js';
import type { Done } from '../../common/done.js';
import { atEndOfTurn } from '../../common/turn.js';
import { HangUp, Input } from './input.js';
import { type Job, type Output, type Protocol, READS, replying } from './job.js';
import type { GatewayMetrics } from './metrics.js';

const MAX_JOBS = 256;
/** Of commands' data, and again of large replies. With the next two, it bounds a connection's memory. */
const MAX_HELD_BYTES = 2 ** 21;
const MAX_UNSENT_BYTES = 2 ** 18;
const MAX_UNREAD_BYTES = 2 ** 18;

class Slot implements Output {
  said = '';
  isDone = false;
  hasLargeValue = false;
  /** For a large value that it has not yet sent. */
  reserved = 0;
  wanted?: { bytes: number; done: Done<void> };

  constructor(
    readonly job: Job,
    readonly maxReads: number,
    readonly startedAt: number,
    private readonly connection: Connection,
  ) {}

  say(text: string): void {
    if (!this.job.isQuiet) this.said += text;
  }

  end(text: string): void {
    this.say(text);
    this.isDone = true;
    this.connection.onEnd(this);
  }

  room(bytes: number, done: Done<void>): void {
    this.wanted = { bytes, done };
    this.hasLargeValue ||= bytes > 0;
    this.connection.onWant(this);
  }
}

/** One that asks for its keys in batches takes its place among their other commands only as it goes. */
function isAlone({ isAlone = false, reads = 0 }: Job, maxReads: number): boolean {
  return isAlone || reads > maxReads;
}

/** Reads a client's commands, runs many at once, and replies in order. A close cancels no write. */
export class Connection {
  private readonly input = new Input();
  private protocol?: Protocol;
  private next?: Job;
  private readonly slots: Slot[] = [];
  private reads = 0;
  private maxReads = READS.least;
  private heldBytes = 0;
  private wantsRoom = false;
  private hasEnded = false;
  private hasHungUp = false;
  /** Replies that come in together leave in one write. */
  private readonly advanceSoon = atEndOfTurn(() => this.advance());

  /** @param onDone Called when the socket has closed and its last command is over. */
  constructor(
    readonly socket: Socket,
    protocolFor: (firstByte: number) => Protocol,
    private readonly metrics: GatewayMetrics,
    private readonly onDone: () => void,
  ) {
    const onEnd = (): void => {
      this.hasEnded = true;
      this.advance();
    };
    socket.on('end', onEnd).on('close', onEnd);
    socket.on('error', () => undefined).on('drain', () => this.advance());
    socket.on('data', (bytes: Buffer) => {
      this.protocol ??= protocolFor(bytes[0]);
      if (!this.hasHungUp) this.input.add(bytes);
      this.advance();
    });
  }

  /** Nothing is running, waiting or unsent. */
  get isIdle(): boolean {
    return this.slots.length + this.input.length + this.socket.writableLength === 0;
  }

  onEnd({ job, hasLargeValue, startedAt }: Slot): void {
    const { reads = 0, writes } = job;
    if (!hasLargeValue) this.maxReads = Math.min(READS.most, this.maxReads + reads);
    if (writes) this.metrics.timeWrite(startedAt);
    else if (reads) this.metrics.timeRead(startedAt);
    this.advanceSoon();
  }

  onWant({ hasLargeValue }: Slot): void {
    if (hasLargeValue) this.maxReads = READS.least;
    this.wantsRoom = true;
    this.advanceSoon();
  }

  private get isClogged(): boolean {
    return this.socket.writable && this.socket.writableLength > MAX_UNSENT_BYTES;
  }

  private advance(): void {
    const { socket, slots } = this;
    let isStarved: boolean;
    do {
      this.sendReplies();
      isStarved = this.startJobs();
    } while (slots[0]?.isDone);
    if (this.wantsRoom) this.grantRoom();
    if (isStarved && slots.length === 0 && (this.hasEnded || this.hasHungUp)) {
      if (socket.destroyed) this.onDone();
      else socket.destroySoon();
    } else if (!isStarved && this.input.length > MAX_UNREAD_BYTES) socket.pause();
    else if (socket.isPaused()) socket.resume();
  }

  private sendReplies(): void {
    const { slots, socket } = this;
    let [text, finished] = ['', 0];
    for (const slot of slots) {
      text += slot.said;
      if (slot.said) [slot.said, slot.reserved] = ['', 0];
      if (!slot.isDone) break;
      this.heldBytes -= slot.job.bytes ?? 0;
      this.reads -= slot.job.reads ?? 0;
      finished++;
    }
    if (finished > 0) slots.splice(0, finished);
    if (text && socket.writable) writeDirectly(socket, text);
  }

  /** The first in line always gets it, or those behind could keep it out for good. */
  private grantRoom(): void {
    if (this.isClogged) return;
    let reserved = this.slots.reduce((total, slot) => total + slot.reserved, 0);
    for (const slot of this.slots) {
      const { wanted } = slot;
      if (!wanted) continue;
      if ((reserved += wanted.bytes) > MAX_HELD_BYTES && slot !== this.slots[0]) return;
      [slot.reserved, slot.wanted] = [slot.reserved + wanted.bytes, undefined];
      wanted.done(this.socket.writable ? undefined : new Error('the client has gone'));
    }
    this.wantsRoom = this.slots.some(({ wanted }) => wanted);
  }

  /** Returns true if it stopped for want of input. */
  private startJobs(): boolean {
    const { slots } = this;
    const now = performance.now();
    while (slots.length < MAX_JOBS && this.heldBytes < MAX_HELD_BYTES && !this.isClogged) {
      const job = (this.next ??= this.takeJob());
      if (!job) return true;
      if (
        slots.length > 0 &&
        (isAlone(job, this.maxReads) || isAlone(slots[0].job, slots[0].maxReads))
      )
        break;
      if (job.reads && this.reads >= this.maxReads) break;
      this.next = undefined;
      if (job.writes || this.socket.writable) this.start(job, now);
    }
    return false;
  }

  private takeJob(): Job | undefined {
    try {
      return this.hasHungUp ? undefined : this.protocol?.(this.input);
    } catch (error) {
      this.hasHungUp = true;
      return replying(error instanceof HangUp ? error.message : '');
    }
  }

  private start(job: Job, startedAt: number): void {
    const { reads = 0, bytes = 0 } = job;
    const slot = new Slot(job, this.maxReads, startedAt, this);
    this.slots.push(slot);
    this.heldBytes += bytes;
    this.reads += reads;
    job.run(slot);
  }
}
