export type WriteKind = 'set' | 'add' | 'replace' | 'delete';

/** A write that may live on: its application gave up, its gateway died, or it has no deadline. */
export type Unanswered = 'abandoned' | 'cut off' | 'failed in release 1';
/** After `noreply`, a later reply has shown that the write is over, but not how it went. */
export type WriteOutcome =
  'acknowledged' | 'not stored' | 'changed' | 'failed' | 'noreply' | Unanswered;
/** A multi-key get leaves out keys that failed as well as absent ones, which proves nothing. */
export type ReadOutcome = 'found' | 'absent' | 'left out' | 'failed';

/** Milliseconds on one clock, taken before sending and after hearing. */
export interface Span {
  start: number;
  end: number;
}

interface Common extends Span {
  /** The key's short name. */
  key: string;
  client: string;
}

export interface Write extends Common {
  /** A loss is a store that holds nothing: at the start, or once it has been killed. */
  kind: WriteKind | 'cas' | 'loss';
  /** Counts the key's values. A write of the same bytes again has the same number. */
  serial: number;
  /** The gateway process that it went through. */
  gateway?: string;
  isLarge?: boolean;
  /** The read that gave a `cas` its number. */
  basis?: Read;
  outcome?: WriteOutcome;
  /** It must not overwrite a write that begins after this. */
  overAt: number;
  /** The first write to be acknowledged that began after this one was over. */
  supersededBy?: Write;
  firstSeenBy?: Read;
}

export interface Answer {
  outcome: ReadOutcome;
  value?: string;
  isHit?: boolean;
  cas?: bigint;
}

export interface Read extends Common {
  kind: 'get';
  answer?: Answer;
}

export interface Increment extends Common {
  kind: 'incr';
  step: bigint;
  outcome?: WriteOutcome;
  sum?: bigint;
}

export type Operation = Read | Write | Increment;

/** A broken promise, with the operations that show it. */
export class Breach extends Error {
  constructor(
    message: string,
    readonly evidence: readonly Operation[] = [],
  ) {
    super(message);
  }
}
