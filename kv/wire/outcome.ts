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
