import type { Answer, Sender, Unanswered, WriteKind, WriteOutcome } from './operations.js';

export type Fate =
  | { outcome: Exclude<WriteOutcome, Unanswered> }
  /** `givenUp` resolves once its gateway has read the write or died or, in 0.1, no copy is taken. */
  | { outcome: Unanswered; givenUp: Promise<void> };

/** An absent counter is `not stored`. */
export interface Count {
  outcome: WriteOutcome;
  sum?: bigint;
}

/** An application's way to the cache, for one operation at a time. */
export interface Client extends Sender {
  readonly lacksCas?: boolean;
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
