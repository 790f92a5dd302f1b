import type { Answer, Unanswered, WriteKind, WriteOutcome } from './operations.js';

export type Fate =
  | { outcome: Exclude<WriteOutcome, Unanswered> }
  /** `caughtUp` resolves once the gateway is dead, or has read all that the connection held. */
  | { outcome: Unanswered; caughtUp: Promise<void> };

/** An application's way to the cache, for one operation at a time. */
export interface Client {
  readonly name: string;
  /** The gateway process that it is connected to. */
  readonly gateway?: string;
  /** Resolves to whether an operation can be sent. */
  connect(): Promise<boolean>;
  get(keys: readonly string[]): Promise<Answer[]>;
  /** A client with no `noreply` ignores `isQuiet`. */
  write(kind: WriteKind, key: string, value: string, isQuiet: boolean): Promise<Fate>;
  close(): void;
}
