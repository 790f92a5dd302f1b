export type WriteKind = 'set' | 'add' | 'replace' | 'delete';

/** A write that may live on: its application gave up, its gateway died, or it has no deadline. */
export type Unanswered = 'abandoned' | 'cut off' | 'failed in 0.1';
/** After `noreply`, a later reply has shown that the write is over, but not how it went. */
export type WriteOutcome =
  'acknowledged' | 'not stored' | 'changed' | 'failed' | 'noreply' | Unanswered;
/** A text multi-key get leaves out keys that failed as well as absent ones, which proves nothing. */
export type ReadOutcome = 'found' | 'absent' | 'left out' | 'failed';

/** Milliseconds on one clock, taken before sending and after hearing. */
export interface Span {
  start: number;
  end: number;
}

export interface Sender {
  readonly name: string;
  /** 1 for the second deployment. */
  readonly deployment?: number;
  /** The gateway process that it is connected to. */
  readonly gateway?: string;
}

interface Common extends Span, Omit<Sender, 'name'> {
  /** The key's short name. */
  key: string;
  client: string;
}

export interface Write extends Common {
  /** A loss is a store that holds nothing: at the start, or once it has been killed. */
  kind: WriteKind | 'cas' | 'loss';
  /** Counts the key's values. A write of the same bytes again has the same number. */
  serial: number;
  /** The read that gave a `cas` its number. */
  basis?: Read;
  outcome?: WriteOutcome;
  /** It must not overwrite a write that begins after this. */
  overAt: number;
  /** By when its gateway had read it, if it went unanswered. */
  readAt?: number;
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
  /** Of the writes that its own deployment had acknowledged, the last to begin. */
  follows?: Write;
  /** The write that it found, if that was over when it began. */
  source?: Write;
}

export interface Increment extends Common {
  kind: 'incr';
  step: bigint;
  outcome?: WriteOutcome;
  sum?: bigint;
}

export type Operation = Read | Write | Increment;

export function begun(key: string, { name, deployment, gateway }: Sender, start: number): Common {
  return { key, client: name, deployment, gateway, start, end: Infinity };
}

/** A broken promise, with the operations that show it. */
export class Breach extends Error {
  constructor(
    message: string,
    readonly evidence: readonly Operation[] = [],
  ) {
    super(message);
  }
}
