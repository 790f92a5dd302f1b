import type { Socket } from 'node:net';
import { writeDirectly } from '../../../common/direct-write.js';
import { Fifo } from '../../../common/fifo.js';
import { atEndOfTurn } from '../../../common/turn.js';
import { READS } from '../job.js';
import type { GatewayMetrics } from '../metrics.js';
import { type Catalog, type Command, plainCommand, refusing } from './catalog.js';
import { isSweeping, type Notices, noticesFor } from './notices.js';
import type { Reads, Value } from './reads.js';
import { bulk, CommandReader, errorReply, failureReply, ProtocolError } from './resp.js';
import type { Route } from './route.js';
import { LOGGING_IN, type Login, Session } from './session.js';
import { type Downstream, SUBSCRIBING } from './upstream.js';

const MAX_COMMANDS = 1024;
const MAX_BACKLOG_BYTES = 2 ** 21;
const MAX_UNREAD_BYTES = 2 ** 18;
/** Many clients send a whole pipeline before they read, and would wait for ever if this were small. */
const MAX_UNSENT_BYTES = 2 ** 26;
/** After these, replies would no longer match commands one for one. */
const UNPAIRED = new Set(['monitor', 'sync', 'psync', 'replconf']);

/** Redis, once it has been found. */
export interface Target {
  login: Login;
  catalog: Catalog;
  routeFor(client: Downstream): Route;
}

export interface Shared {
  reads: Reads;
  notices: Notices;
  metrics: GatewayMetrics;
  mayFlush: boolean;
}

/** A command's place among the replies. */
interface Slot {
  reply?: string;
  /** What Redis pushed after it. */
  after: string;
}

/**
 * One Redis client. Its commands run in turns: reads through the switch, and then the others, through a
 * connection of its own to Redis. So each sees all that came before it.
 */
export class RedisConnection implements Downstream {
  readonly route: Route;
  private readonly session: Session;
  private readonly commands = new CommandReader();
  private readonly slots = new Fifo<Slot>();
  private next?: readonly string[];
  private described?: Command;
  /** Keys that are being read, and commands that have been passed on; of those, the ones that Redis has answered. */
  private reading = 0;
  private passing = 0;
  private notifying = 0;
  /** Until a reply on which the next command depends. */
  private isHeld = false;
  /** As far as the commands that have been sent go. */
  private isQueueing = false;
  private blocked = 0;
  private lastAnswered?: Slot;
  private unsent = '';
  private hasEnded = false;
  private hasHungUp = false;
  private isCut = false;
  private readonly advanceSoon = atEndOfTurn(() => this.advance());

  constructor(
    readonly socket: Socket,
    private readonly target: Target,
    private readonly shared: Shared,
    private readonly onDone: () => void,
  ) {
    this.session = new Session(target.login);
    this.route = target.routeFor(this);
    const onEnd = (): void => {
      this.hasEnded = true;
      this.advanceSoon();
    };
    socket.on('end', onEnd).on('close', onEnd).on('drain', this.advanceSoon);
    socket.on('data', (bytes: Buffer) => {
      if (!this.hasHungUp) this.commands.add(bytes.toString('latin1'));
      this.advance();
    });
    this.hasEnded = socket.destroyed || socket.readableEnded;
    this.greet();
  }

  get protocol(): number {
    return this.session.protocol;
  }

  /** Nothing is waiting or unsent, and nothing is running but what may block for ever. */
  get isIdle(): boolean {
    return (
      this.slots.length - this.blocked + this.commands.length + this.socket.writableLength === 0
    );
  }

  onPush(text: string): void {
    if (this.lastAnswered) this.lastAnswered.after += text;
    else this.unsent += text;
    this.advanceSoon();
  }

  /** The client loses its connection too, as it would have lost Redis's. */
  onClose(problem?: string): void {
    if (this.isCut) return;
    this.isCut = this.hasHungUp = true;
    // Only to a client that has heard nothing, since a write must not pass for one that was refused.
    if (problem && this.isHeld && this.socket.bytesWritten === 0)
      this.unsent += errorReply(problem);
    for (const link of this.route.links) link.drop();
    this.advanceSoon();
  }

  /** Selects the store's database, which also shows whether Redis lets the client in with no password. */
  private greet(): void {
    const { session, target } = this;
    const words = ['SELECT', String(target.login.database)];
    this.isHeld = true;
    this.route.send(plainCommand('select', words), (reply) => {
      if (!reply.startsWith('-NOAUTH')) {
        session.user ??= 'default';
        session.database = reply.startsWith('-') ? 0 : target.login.database;
      }
      if (session.database === 0 && target.login.database !== 0) {
        this.unsent += reply;
        this.onClose();
      }
      this.isHeld = false;
      this.advanceSoon();
    });
  }

  private advance(): void {
    const { socket, slots, route } = this;
    const isStarved = this.startCommands();
    for (let slot = slots.first; slot?.reply !== undefined; slot = slots.first) {
      slots.shift();
      this.unsent += slot.reply + slot.after;
      if (slot === this.lastAnswered) this.lastAnswered = undefined;
      if (!isStarved) this.advanceSoon();
    }
    if (this.unsent && socket.writable) writeDirectly(socket, this.unsent);
    this.unsent = '';
    for (const { socket: link } of route.links) link[this.isClogged ? 'pause' : 'resume']();
    socket[!isStarved && this.commands.length > MAX_UNREAD_BYTES ? 'pause' : 'resume']();
    // Or Redis would pop an element for a client that has gone.
    if (this.hasEnded && this.blocked > 0) for (const link of route.links) link.end();
    const isOver = this.isCut
      ? this.notifying === 0
      : isStarved && slots.length === 0 && (this.hasEnded || this.hasHungUp);
    if (!isOver) return;
    for (const link of route.links) link.drop();
    if (socket.destroyed) this.onDone();
    else socket.destroySoon();
  }

  private get isClogged(): boolean {
    return this.socket.writable && this.socket.writableLength > MAX_UNSENT_BYTES;
  }

  /** Returns true if it stopped for want of input. */
  private startCommands(): boolean {
    while (!this.isHeld && this.slots.length < MAX_COMMANDS && !this.isClogged) {
      const words = this.hasHungUp ? undefined : (this.next ??= this.takeCommand());
      if (!words) return true;
      if (!this.start(words)) break;
      this.next = this.described = undefined;
    }
    return false;
  }

  private takeCommand(): readonly string[] | undefined {
    try {
      return this.commands.next();
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.hasHungUp = true;
      this.slots.push({ reply: `-ERR Protocol error: ${error.message}\r\n`, after: '' });
      return undefined;
    }
  }

  /** Returns false if it has to wait. */
  private start(words: readonly string[]): boolean {
    const { route } = this;
    const name = words[0].toLowerCase();
    const isRead =
      name === 'get'
        ? words.length === 2
        : name === 'mget' && words.length > 1 && words.length <= READS.most;
    if (
      isRead &&
      !this.isQueueing &&
      this.session.mayHit &&
      !route.links.some(({ isSubscribed }) => isSubscribed)
    ) {
      // The session is known for sure only once Redis has answered all.
      if (this.passing > 0 || this.reading >= READS.most) return false;
      this.read(name, words);
      return true;
    }
    const isFull = route.isPipelined
      ? route.links[0].backlog > MAX_BACKLOG_BYTES
      : this.passing > 0;
    const command = (this.described ??= this.describe(name, words));
    if (!command || this.reading > 0 || isFull) return false;
    this.pass(command);
    return true;
  }

  private describe(name: string, words: readonly string[]): Command | undefined {
    const described = this.target.catalog.describe(name, words);
    if (!(described instanceof Promise)) return described;
    this.isHeld = true;
    const refuse = (error: unknown): Command => refusing(failureReply(error));
    void described.catch(refuse).then((command) => {
      [this.described, this.isHeld] = [command, false];
      this.advanceSoon();
    });
    return undefined;
  }

  private read(name: string, words: readonly string[]): void {
    const { reads, metrics } = this.shared;
    const [slot, count, startedAt] = [this.newSlot(), words.length - 1, performance.now()];
    const values: Value[] = [];
    let left = count;
    const finish = (reply: string): void => {
      slot.reply = reply;
      this.reading -= count;
      metrics.timeRead(startedAt);
      this.advanceSoon();
    };
    const take = (at: number, value: Value): void => {
      values[at] = value;
      if (--left > 0) return;
      if (values.includes(undefined)) return this.askRedis(name, words, finish);
      const absent = this.protocol === 3 ? '_\r\n' : '$-1\r\n';
      let reply = name === 'get' ? '' : `*${count}\r\n`;
      for (const found of values) reply += typeof found === 'string' ? bulk(found) : absent;
      finish(reply);
    };
    this.reading += count;
    for (let at = 0; at < count; at++) reads.read(words[at + 1], (value) => take(at, value));
  }

  private askRedis(name: string, words: readonly string[], done: (reply: string) => void): void {
    this.shared.metrics.passed++;
    Promise.resolve(this.target.catalog.describe(name, words)).then(
      (command) => (this.isCut ? undefined : this.route.send(command, done)),
      (error: unknown) => done(failureReply(error)),
    );
  }

  private pass(given: Command): void {
    const refusal = this.refusalOf(given);
    const command = refusal ? refusing(errorReply(refusal)) : given;
    const { name, facts } = command;
    const [slot, startedAt] = [this.newSlot(), performance.now()];
    const mayBlock = Number(facts.traits.has('@blocking') && !this.isQueueing);
    if (name === 'multi') this.isQueueing = true;
    else if (name === 'exec' || name === 'discard' || name === 'reset') this.isQueueing = false;
    this.isHeld = LOGGING_IN.has(name);
    // A web page can aim a request at a port on loopback, and its body must not become commands.
    this.hasHungUp = name === 'post' || name === 'host:' || name === 'quit';
    this.passing++;
    this.blocked += mayBlock;
    this.shared.metrics.passed++;
    this.route.send(command, (reply) => {
      this.blocked -= mayBlock;
      this.lastAnswered = slot;
      const notices = this.session.hear(command, reply).flatMap(noticesFor);
      if (LOGGING_IN.has(name)) this.afterLogin();
      if (notices.length === 0) return this.finish(slot, command.refusal ?? reply);
      this.notifying++;
      this.shared.notices.post(notices, (failure) => {
        this.notifying--;
        this.shared.metrics.timeWrite(startedAt);
        if (failure) this.shared.metrics.onError(failure);
        this.finish(
          slot,
          failure
            ? errorReply(
                `Redis has run the command, but the switch may still hold older values: ${failure.message}`,
              )
            : reply,
        );
      });
    });
  }

  private refusalOf(command: Command): string | undefined {
    const { name, words } = command;
    const { mayFlush, notices } = this.shared;
    if (UNPAIRED.has(name) || (name === 'client' && /^reply$/i.test(words[1])))
      return 'the gateway cannot pass that command on; send it to Redis itself';
    if (this.isQueueing && SUBSCRIBING.test(name))
      return 'the gateway cannot subscribe in a transaction';
    if (!mayFlush && isSweeping(command)) return 'the gateway runs with --no-flush';
    if (notices.areHopeless(noticesFor(command)))
      return 'a backend is down, so the command was not run';
    return undefined;
  }

  private afterLogin(): void {
    if (this.session.database === undefined) this.greet();
    else this.isHeld = false;
  }

  private newSlot(): Slot {
    const slot = { reply: undefined, after: '' };
    this.slots.push(slot);
    return slot;
  }

  private finish(slot: Slot, reply: string): void {
    slot.reply = reply;
    this.passing--;
    this.advanceSoon();
  }
}
