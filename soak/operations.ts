export type WriteKind = 'set' | 'add' | 'replace' | 'delete';

/** A write with no answer: its application gave up, its gateway died, or it asked for none. */
export type Unanswered = 'abandoned' | 'cut off' | 'noreply';
export type WriteOutcome = 'acknowledged' | 'not stored' | 'failed' | Unanswered;
/** A multi-key get leaves out keys that failed as well as absent ones, which proves nothing. */
export type ReadOutcome = 'found' | 'absent' | 'left out' | 'failed';

interface Common {
  key: string;
  client: string;
  /** Milliseconds on one clock, taken before sending and after hearing. */
  start: number;
  end: number;
}

export interface Write extends Common {
  /** A loss is a store that holds nothing: at the start, or once it has been killed. */
  kind: WriteKind | 'loss';
  /** Counts the key's writes. */
  serial: number;
  /** The gateway process that it went through. */
  gateway?: string;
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
}

export interface Read extends Common {
  kind: 'get';
  answer?: Answer;
}

export type Operation = Read | Write;

/** A broken promise, with the operations that show it. */
export class Breach extends Error {
  constructor(
    message: string,
    readonly evidence: readonly Operation[] = [],
  ) {
    super(message);
  }
}
