import type { Answer, Unanswered, WriteKind, WriteOutcome } from './operations.js';

export type Fate =
  | { outcome: Exclude<WriteOutcome, Unanswered> }
  /** `givenUp` resolves once no more copies of the write will be sent or, in release 1, taken. */
  | { outcome: Unanswered; givenUp: Promise<void> };

/** An absent counter is `not stored`. */
export interface Count {
  outcome: WriteOutcome;
  sum?: bigint;
}

/** An application's way to the cache, for one operation at a time. */
export interface Client {
  readonly name: string;
  /** The gateway process that it is connected to. */
  readonly gateway?: string;
  /** Resolves to whether an operation can be sent. */
  connect(): Promise<boolean>;
  get(keys: readonly string[]): Promise<Answer[]>;
  gets(key: string): Promise<Answer>;
  /** A client with no `noreply` ignores `isQuiet`. */
  write(kind: WriteKind, key: string, value: string, isQuiet: boolean): Promise<Fate>;
  /** An absent key is `not stored`. */
  cas(key: string, value: string, number: bigint): Promise<Fate>;
  incr(key: string, step: bigint): Promise<Count>;
  close(): void;
}
