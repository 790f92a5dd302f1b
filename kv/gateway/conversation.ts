import type { Socket } from 'node:net';
import { MAX_DATAGRAM_BYTES } from '../../p4/wire.js';
import { Inbox } from './inbox.js';
import { type Job, type Protocol, sharesKey, type Turn } from './job.js';
import type { GatewayMetrics } from './metrics.js';
import { Requester } from './requester.js';
import { WriteGate, type WriteOrder } from './write-gate.js';

const MAX_JOBS = 128;
/** Of data, and of replies at a datagram for each key. With the next two, it bounds a connection's memory. */
const MAX_HELD_BYTES = 2 ** 21;
const MAX_UNSENT_BYTES = 2 ** 18;
/** Reading ahead is what shows that a client has closed while its commands are stuck. */
const READ_AHEAD_BYTES = 2 ** 18;

/** A command's place among the replies. */
class Slot implements Turn {
  said = '';
  isDone = false;
  onRoom?: () => void;

  constructor(
    readonly job: Job,
    readonly signal: Requester,
    private readonly onChange: () => void,
  ) {}

  get bytes(): number {
    return (this.job.bytes ?? 0) + MAX_DATAGRAM_BYTES * (this.job.keys?.length ?? 0);
  }

  say(text: string): void {
    this.said += text;
  }

  room(): Promise<void> {
    return new Promise((resolve) => {
      this.onRoom = resolve;
      this.onChange();
    });
  }
}

function mustWait(job: Job, { job: earlier, isDone }: Slot): boolean {
  if (isDone) return false;
  if (job.isAlone === true || earlier.isAlone === true) return true;
  if (!job.keys || !earlier.keys) return false;
  return (job.writes === true || earlier.writes === true) && sharesKey(job, earlier);
}

/** One connection: many commands run at once, each key's in order, and the replies go in order. */
export class Conversation {
  private readonly inbox: Inbox;
  private readonly gate: WriteGate;
  private readonly requester: Requester;
  private readonly slots: Slot[] = [];
  private heldBytes = 0;
  /** Running commands that others may have to wait for. */
  private blockers = 0;
  private isAdvanceDue = false;

  constructor(
    readonly socket: Socket,
    private readonly order: WriteOrder,
    private readonly metrics: GatewayMetrics,
    protocolFor: (firstByte: number) => Protocol,
  ) {
    const inbox = (this.inbox = new Inbox(protocolFor));
    this.requester = new Requester(
      socket,
      () => this.isOwedReply,
      () => order.leavers.delete(inbox),
    );
    this.gate = new WriteGate(order, inbox, () => {
      this.requester.onProgress();
      this.advance();
    });
    // A reset's error comes a turn before its close.
    for (const event of ['end', 'error', 'close']) socket.on(event, () => this.onEnd());
    socket.on('drain', () => this.advance());
    socket.on('data', (bytes: Buffer) => {
      inbox.add(bytes);
      this.advance();
    });
  }

  /** Nothing is running, waiting or unsent. */
  get isIdle(): boolean {
    const { slots, inbox, socket } = this;
    return slots.length + inbox.jobs.length + inbox.unreadBytes + socket.writableLength === 0;
  }

  private get isOwedReply(): boolean {
    return [...this.slots.map(({ job }) => job), ...this.inbox.jobs].some(
      ({ isQuiet }) => !isQuiet,
    );
  }

  private get isClogged(): boolean {
    return this.socket.writable && this.socket.writableLength > MAX_UNSENT_BYTES;
  }

  private onEnd(): void {
    const { inbox, requester } = this;
    if (!requester.hasLeft) {
      inbox.end();
      requester.onLeft();
      if (!requester.aborted) this.order.leavers.add(inbox);
    }
    this.advance();
  }

  private advance(): void {
    const { inbox, socket } = this;
    let isStarved: boolean;
    do {
      this.sendReplies();
      isStarved = this.startJobs();
    } while (this.slots[0]?.isDone);
    if (isStarved && this.requester.hasLeft) this.order.leavers.delete(inbox);
    if (isStarved && this.slots.length === 0 && !inbox.expectsMore) socket.destroySoon();
    else if (!isStarved && inbox.unreadBytes > READ_AHEAD_BYTES) socket.pause();
    else if (socket.isPaused()) socket.resume();
  }

  /** Replies that come in together leave in one write. */
  private readonly advanceSoon = (): void => {
    if (this.slots.length === 1) return this.advance();
    if (this.isAdvanceDue) return;
    this.isAdvanceDue = true;
    setImmediate(() => {
      this.isAdvanceDue = false;
      this.advance();
    });
  };

  private sendReplies(): void {
    const { slots, socket } = this;
    let [text, finished] = ['', 0];
    for (const slot of slots) {
      text += slot.said;
      slot.said = '';
      if (!slot.isDone) break;
      this.heldBytes -= slot.bytes;
      finished++;
    }
    if (finished > 0) slots.splice(0, finished);
    if (text && socket.writable) socket.write(text, 'latin1');
    const first = slots.at(0);
    if (!first?.onRoom || this.isClogged) return;
    first.onRoom();
    first.onRoom = undefined;
  }

  /** Returns true if it stopped for want of input. */
  private startJobs(): boolean {
    const { inbox, slots } = this;
    while (slots.length < MAX_JOBS && this.heldBytes < MAX_HELD_BYTES && !this.isClogged) {
      const job = inbox.peek();
      if (!job) return true;
      const blocks = job.writes === true || job.isAlone === true;
      if (!this.gate.admits(job)) break;
      if ((blocks || this.blockers > 0) && slots.some((slot) => mustWait(job, slot))) break;
      inbox.jobs.shift();
      this.start(job, Number(blocks));
      this.order.leavers.onProgress(inbox);
    }
    return false;
  }

  private start(job: Job, blocks: number): void {
    const slot = new Slot(job, this.requester, this.advanceSoon);
    this.slots.push(slot);
    this.heldBytes += slot.bytes;
    this.blockers += blocks;
    const startedAt = performance.now();
    const finish = (reply: string): void => {
      if (job.keys) (job.writes ? this.metrics.timeWrite : this.metrics.timeRead)(startedAt);
      slot.say(reply);
      slot.isDone = true;
      this.blockers -= blocks;
      this.requester.onProgress();
    };
    const reply = job.run(slot);
    if (typeof reply === 'string') return finish(reply);
    const finishLater = (text: string): void => {
      finish(text);
      this.advanceSoon();
    };
    reply.then(finishLater, () => {
      // With a reply missing, the client would match the later ones to the wrong commands.
      this.socket.destroy();
      finishLater('');
    });
  }
}
