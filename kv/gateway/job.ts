import { asError, type Done } from '../../common/done.js';
import type { Answer } from '../client/answer.js';
import type { Input } from './input.js';

/** Keys that a connection may fetch at once. It earns more with small values, since any key may hold 1 MiB. */
export const READS = { least: 16, most: 256 };

/** A command's place among its connection's replies, which are Latin-1. */
export interface Output {
  /** How many keys it may fetch at once, to begin with. */
  readonly maxReads: number;
  /** Sends part of the reply. */
  say(text: string): void;
  /** Sends the rest. */
  end(text: string): void;
  /** Calls back when the client has read enough for the gateway to hold this much more for it, or has gone. */
  room(bytes: number, done: Done<void>): void;
}

/** One command, in any protocol. */
export interface Job {
  /** How many keys' values it fetches. */
  reads?: number;
  writes?: boolean;
  /** It waits for every earlier command, and no later one is read until it is done. */
  isAlone?: boolean;
  /** Its reply is dropped. */
  isQuiet?: boolean;
  /** The data that it holds. */
  bytes?: number;
  /**
   * It must end its output, and report its own failures. It must ask for its keys before it
   * returns, since that is what gives it its place among their other commands.
   */
  run(output: Output): void;
}

/** Takes the next command if it has all come. It throws `HangUp` to end the connection. */
export type Protocol = (input: Input) => Job | undefined;

export function replying(text: string): Job {
  return { run: (output) => output.end(text) };
}

/** A large value is fetched only when the client has room for it. */
export function load(answer: Answer | Error, output: Output, done: Done<Answer>): void {
  if (answer instanceof Error || !answer.large) return done(answer);
  const { large } = answer;
  output.room(large.bytes, (gone) => (gone ? done(gone) : large.download(done)));
}

function replyTo(
  answer: Answer | Error,
  reply: (answer: Answer) => string,
  explain: (error: Error) => string,
): string {
  try {
    return answer instanceof Error ? explain(answer) : reply(answer);
  } catch (thrown) {
    return explain(asError(thrown));
  }
}

/** The `run` of a command that asks the cache one thing. */
export function asking(
  ask: (done: Done<Answer>) => void,
  reply: (answer: Answer) => string,
  explain: (error: Error) => string,
): Job['run'] {
  return (output) => {
    const end: Done<Answer> = (answer) => output.end(replyTo(answer, reply, explain));
    ask((answer) => load(answer, output, end));
  };
}
