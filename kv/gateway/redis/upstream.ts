import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { formatAddress } from '../../../common/address.js';
import { writeDirectly } from '../../../common/direct-write.js';
import { messageOf } from '../../../common/errors.js';
import { Fifo } from '../../../common/fifo.js';
import { atEndOfTurn } from '../../../common/turn.js';
import type { Primary } from '../../stores/redis/link.js';
import { encodeCommand, ReplySplitter } from './resp.js';

const CONNECT_MS = 2000;
const KEEPALIVE_MS = 15_000;
const EVENT = /^[*>]\d\r\n\$\d+\r\n([ps]?)(message|subscribe|unsubscribe)\r\n/;
export const SUBSCRIBING = /^[ps]?(un)?subscribe$/;

/** The client that a connection to Redis stands for. */
export interface Downstream {
  readonly protocol: number;
  /** What answers no command, and the confirmations of a subscription. */
  onPush(text: string): void;
  /** Commands that were waiting get no reply. */
  onClose(problem?: string): void;
}

interface Waiting {
  name: string;
  /** Of channels, for a command that is confirmed once for each. */
  count: number;
  done: (reply: string) => void;
}

/** One client's own connection to one Redis. */
export class Upstream {
  readonly name: string;
  readonly socket: Socket;
  private readonly waiting = new Fifo<Waiting>();
  private readonly replies = new ReplySplitter();
  /** Channels, patterns and shard channels, by the letter that starts their commands. */
  private readonly subscriptions: Record<string, Set<string> | undefined> = {};
  private unsent = '';
  private readonly flushSoon = atEndOfTurn(() => this.flush());
  private problem?: string;
  private isDropped = false;

  constructor(
    private readonly primary: Primary,
    private readonly client: Downstream,
  ) {
    const { host, port, path, tls } = primary;
    const where = path ? { path } : { host, port };
    const socket = (this.socket = tls ? connectTls({ ...tls, ...where }) : connect(where));
    this.name = formatAddress(primary);
    socket.setNoDelay().setKeepAlive(true, KEEPALIVE_MS).setTimeout(CONNECT_MS);
    socket.on('connect', () => socket.setTimeout(0));
    socket.on('timeout', () => socket.destroy(new Error('no answer')));
    socket.on('error', (error) => (this.problem = `Redis at ${this.name}: ${messageOf(error)}`));
    socket.on('close', () => this.isDropped || client.onClose(this.problem));
    socket.on('data', (bytes: Buffer) => this.receive(bytes));
  }

  get isSubscribed(): boolean {
    const { '': channels, p: patterns, s: shardChannels } = this.subscriptions;
    return !!(channels?.size || patterns?.size || shardChannels?.size);
  }

  get backlog(): number {
    return this.unsent.length + this.socket.writableLength;
  }

  /** @param name The first word, in lower case. */
  send(name: string, words: readonly string[], done: Waiting['done']): void {
    this.waiting.push({ name, count: words.length - 1, done });
    this.unsent += encodeCommand(words);
    this.flushSoon();
  }

  call(words: readonly string[]): Promise<string> {
    return new Promise((resolve) => this.send(words[0].toLowerCase(), words, resolve));
  }

  /** Redis answers what it has been sent, gives up a command that is blocked, and closes. */
  end(): void {
    this.flush();
    this.socket.end();
  }

  /** The client does not hear of it. */
  drop(): void {
    this.isDropped = true;
    this.socket.destroy();
  }

  private flush(): void {
    const { socket, unsent } = this;
    this.unsent = '';
    if (!socket.writable) return;
    if (this.primary.tls) socket.write(unsent, 'latin1');
    else writeDirectly(socket, unsent);
  }

  private receive(bytes: Buffer): void {
    this.replies.add(bytes.toString('latin1'));
    try {
      for (let reply; (reply = this.replies.next()) !== undefined;) this.take(reply);
    } catch (error) {
      this.socket.destroy(error as Error);
    }
  }

  private take(reply: string): void {
    const { waiting, client } = this;
    const { first } = waiting;
    // In version 2 an event is an array like any other, but then no other can come.
    const isEvent =
      reply.startsWith('>') ||
      (reply.startsWith('*') &&
        client.protocol === 2 &&
        (this.isSubscribed || SUBSCRIBING.test(first?.name ?? '')) &&
        EVENT.test(reply));
    if (!first || isEvent) {
      client.onPush(reply);
      if (isEvent && this.confirms(reply, first)) waiting.shift()?.done('');
      return;
    }
    if (first.name === 'reset' && reply.startsWith('+'))
      for (const channels of Object.values(this.subscriptions)) channels?.clear();
    waiting.shift()?.done(reply);
  }

  /** Follows the subscriptions. Returns whether that is the last that the command will hear. */
  private confirms(event: string, command: Waiting | undefined): boolean {
    const [head = '', kind, verb] = [...(EVENT.exec(event) ?? [])];
    if (!head || verb === 'message') return false;
    const channels = (this.subscriptions[kind] ??= new Set());
    const channel = event.slice(head.length, event.lastIndexOf(':'));
    if (verb === 'subscribe') channels.add(channel);
    else channels.delete(channel);
    if (command?.name !== kind + verb) return false;
    return command.count > 0 ? --command.count === 0 : channels.size === 0;
  }
}
