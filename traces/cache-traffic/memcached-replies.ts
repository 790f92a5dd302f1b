import { Fifo } from '../../common/fifo.js';
import { answer, type Request } from './pending-requests.js';
import type { Dialogue, RequestLog } from './protocol.js';
import type { Parser } from './stream-reader.js';

/** A command, or one key of it, as its reply would show it. */
export interface Awaited {
  /** The replies that it can get, such as `VALUE` or an opcode. */
  codes: readonly string[];
  /** What a reply that has a key or an opaque must repeat. */
  key?: string;
  opaque?: string;
  /** It gets no reply if its key is absent, or if it succeeds. */
  isQuiet: boolean;
  read?: Request;
}

export type Echo = Pick<Awaited, 'key' | 'opaque'>;

/** Replies come in order, but some commands get none. So a reply is for the first that it fits. */
class AwaitedReplies {
  private readonly queue = new Fifo<Awaited>();

  get length(): number {
    return this.queue.length;
  }

  expect(command: Awaited): void {
    this.queue.push(command);
  }

  /** Settles the commands before it, and returns the read that the reply is for. */
  match(code: string, { key, opaque }: Echo = {}): Request | undefined {
    const passed: Awaited[] = [];
    for (let command; (command = this.queue.shift());) {
      const fits =
        command.codes.includes(code) &&
        command.opaque === opaque &&
        (key === undefined || command.key === key);
      if (!fits) passed.push(command);
      else {
        for (const { read, isQuiet } of passed) if (read && isQuiet) answer(read);
        giveUp(passed);
        if (command.read) command.read.state = 'settled';
        return command.read;
      }
    }
    giveUp(passed);
    return undefined;
  }

  abandon(): void {
    this.match('');
  }
}

function giveUp(commands: readonly Awaited[]): void {
  for (const { read } of commands) if (read) read.state = 'settled';
}

/** What the text and binary protocols share. */
export abstract class MemcachedDialogue implements Dialogue {
  protected readonly awaited = new AwaitedReplies();

  constructor(protected readonly log: RequestLog) {}

  get waiting(): number {
    return this.awaited.length;
  }

  abandon(): void {
    this.awaited.abandon();
  }

  abstract requests(): Parser;
  abstract replies(): Parser;
}
