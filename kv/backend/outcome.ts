import { messageOf } from '../../common/errors.js';
import { Flag, Status } from '../../p4/wire.js';
import { StoreFullError } from '../stores/store.js';

const MAX_REASON_BYTES = 200;

/** What a backend has to say, less what it echoes. */
export interface Outcome {
  status: number;
  value?: Buffer;
  flags?: number;
  cas?: bigint;
  stamp?: number;
}

export function refusal(status: number, reason: string): Outcome {
  return { status, value: Buffer.from(reason).subarray(0, MAX_REASON_BYTES) };
}

export function storeError(error: unknown): Outcome {
  const flags = error instanceof StoreFullError ? Flag.StoreFull : 0;
  return { ...refusal(Status.StoreError, messageOf(error)), flags };
}
