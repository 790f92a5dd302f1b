import type { Signal } from '../client/exchange.js';
import type { Input } from './input.js';

/** What a command may use while it runs. */
export interface Turn {
  signal: Signal;
  /** Sends part of the reply, in its place among the others. */
  say(text: string): void;
  /** Resolves when the client has taken every earlier reply, so that a large one may be fetched. */
  room(): Promise<void>;
}

/** One command, in any protocol. Replies are Latin-1. */
export interface Job {
  /** It waits for earlier writes to these keys and, if it writes, for earlier reads of them too. */
  keys?: readonly string[];
  /** With no keys, it writes them all. */
  writes?: boolean;
  /** It waits for every earlier command, and every later one waits for it. */
  isAlone?: boolean;
  /** Its sender expects no reply if all goes well. */
  isQuiet?: boolean;
  /** The data that it holds. */
  bytes?: number;
  /** Gives the rest of the reply. It reports its own failures. */
  run(turn: Turn): string | Promise<string>;
}

/** Takes the next command if it has all come. It throws `HangUp` to end the conversation. */
export type Protocol = (input: Input) => Job | undefined;

export function sharesKey({ keys }: Job, { keys: others }: Job): boolean {
  return !keys || !others || keys.some((key) => others.includes(key));
}

export function replying(text: string): Job {
  return { isQuiet: text === '', run: () => text };
}
