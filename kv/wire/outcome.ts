import type { Message } from '../../p4/wire.js';

const MAX_REASON_BYTES = 200;

/** What a backend has to say, less what it echoes. */
export interface Outcome {
  status: number;
  value?: Buffer;
  flags?: number;
  cas?: bigint;
  stamp?: number;
}

/** A request that a backend has taken in. */
export interface Call {
  request: Message;
  /** The same object for one client's requests. */
  client: object;
  /** Called once. With no outcome nothing is sent, as when another copy's reply will do. */
  reply: (outcome?: Outcome) => void;
}

export function refusal(status: number, reason: string): Outcome {
  return { status, value: Buffer.from(reason).subarray(0, MAX_REASON_BYTES) };
}
