import type { Input } from './input.js';

/** Keys that a connection may fetch at once. It earns more with small values, since any key may hold 1 MiB. */
export const READS = { least: 16, most: 256 };

/** A command's place among its connection's replies, which are Latin-1. */
export interface Output {
  /** How many keys it may fetch at once, to begin with. */
  readonly maxReads: number;
  /** Sends part of the reply. */
  say(text: string): void;
  /** Resolves when the client has read enough for the gateway to hold this much more for it. Rejects if it has gone. */
  room(bytes: number): Promise<void>;
}

/** One command, in any protocol. */
export interface Job {
  /** How many keys' values it fetches. */
  reads?: number;
  writes?: boolean;
  /** It waits for every earlier command, and no later one is read until it is done. */
  isAlone?: boolean;
  /** The data that it holds. */
  bytes?: number;
  /**
   * Gives the rest of the reply, and reports its own failures. It must ask for its keys before it
   * first waits, since that is what gives it its place among their other commands.
   */
  run(output: Output): string | Promise<string>;
}

/** Takes the next command if it has all come. It throws `HangUp` to end the connection. */
export type Protocol = (input: Input) => Job | undefined;

export function replying(text: string): Job {
  return { run: () => text };
}
