import type { Command } from './catalog.js';

/** The backends' login, whose view of Redis the switch holds. */
export interface Login {
  user: string;
  database: number;
}

/** The next command waits for their replies. */
export const LOGGING_IN = new Set(['auth', 'hello', 'reset']);

/** The state of a client's connection, as far as Redis's replies have shown it. */
export class Session {
  protocol = 2;
  /** Undefined until Redis has let it in. */
  user?: string;
  /** Undefined until one has been selected. */
  database?: number;
  private isWatching = false;
  /** The commands of an open transaction. */
  private queued?: Command[];
  /** It has Redis track its reads, or has changed its state in a transaction, out of our sight. */
  private isOpaque = false;

  constructor(private readonly login: Login) {}

  /** Whether Redis would answer its GET as it answers a backend's. */
  get mayHit(): boolean {
    const { login } = this;
    const isPlain = !this.isWatching && !this.queued && !this.isOpaque;
    return isPlain && this.user === login.user && this.database === login.database;
  }

  /** Takes each reply, in order. Returns the commands that Redis may have run for it. */
  hear(command: Command, reply: string): readonly Command[] {
    const { queued } = this;
    if (queued && reply === '+QUEUED\r\n') {
      queued.push(command);
      return [];
    }
    const isRefused = /^-(NOAUTH|NOPERM)/.test(reply) && !command.facts.traits.has('@scripting');
    if (isRefused) return [];
    if (queued && command.name === 'exec') {
      [this.queued, this.isWatching] = [undefined, false];
      this.isOpaque ||= queued.some(
        ({ name }) => LOGGING_IN.has(name) || name === 'select' || name === 'client',
      );
      return reply.startsWith('-EXECABORT') ? [] : queued;
    }
    if (!reply.startsWith('-')) this.follow(command, reply);
    return [command];
  }

  private reset(): void {
    [this.protocol, this.isWatching, this.isOpaque] = [2, false, false];
    this.user = this.database = this.queued = undefined;
  }

  private follow({ name, words }: Command, reply: string): void {
    if (name === 'multi') this.queued = [];
    else if (name === 'watch') this.isWatching = true;
    else if (name === 'unwatch' || name === 'discard')
      [this.queued, this.isWatching] = [undefined, false];
    else if (name === 'select') this.database = Number(words[1]);
    else if (name === 'auth') this.user = words.length === 3 ? words[1] : 'default';
    else if (name === 'client' && /^tracking$/i.test(words[1])) this.isOpaque = true;
    else if (name === 'reset') this.reset();
    else if (name === 'hello') {
      this.protocol = reply.startsWith('%') ? 3 : 2;
      for (let at = 2; at < words.length; at += 2)
        if (/^auth$/i.test(words[at])) this.user = words[++at];
    }
  }
}
