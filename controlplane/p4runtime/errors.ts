import { Metadata, type ServiceError, status, type StatusObject } from '@grpc/grpc-js';
import type { ItemError } from './messages.js';
import { codec } from './service.js';

/** Where a failed Write says what went wrong with each update. */
const DETAILS_TRAILER = 'grpc-status-details-bin';
const ERROR_TYPE = 'type.googleapis.com/p4.v1.Error';

export type StatusName = keyof typeof status;

export interface UpdateFailure {
  /** The update's place in the list that was written. */
  index: number;
  code: StatusName;
  message: string;
}

export class P4RuntimeError extends Error {
  override readonly name = 'P4RuntimeError';

  constructor(
    readonly code: StatusName,
    message: string,
    readonly failures: readonly UpdateFailure[] = [],
  ) {
    super(message);
  }
}

export function statusName(code: number): StatusName {
  return (status[code] as StatusName | undefined) ?? 'UNKNOWN';
}

/** `firstIndex` is the place of the call's first update in the caller's list. */
export function fromServiceError(
  error: ServiceError,
  call: string,
  firstIndex = 0,
): P4RuntimeError {
  const failures = error.metadata
    .get(DETAILS_TRAILER)
    .flatMap((trailer) => codec('Status').decode(trailer as Buffer).details ?? [])
    .map(({ value }, at): UpdateFailure => {
      const { canonicalCode, message } = codec('Error').decode(value);
      return { index: firstIndex + at, code: statusName(canonicalCode), message };
    })
    .filter(({ code }) => code !== 'OK');
  const causes = failures.map(
    ({ index, code, message }) =>
      `${call === 'Write' ? `update ${index}: ` : ''}${code} ${message}`,
  );
  const cause = causes.slice(0, 3).join('; ') || `${statusName(error.code)} ${error.details}`;
  return new P4RuntimeError(statusName(error.code), `${call} failed: ${cause.trim()}`, failures);
}

/** The status of a Write or a Read in which some items failed. */
export function batchFailure(
  outcomes: readonly ItemError[],
  { canonicalCode: code, message }: ItemError = { canonicalCode: status.UNKNOWN, message: '' },
): StatusObject {
  const details = outcomes.map((outcome) => ({
    typeUrl: ERROR_TYPE,
    value: codec('Error').encode(outcome),
  }));
  const metadata = new Metadata();
  metadata.set(DETAILS_TRAILER, codec('Status').encode({ code, message, details }));
  return { code: status[statusName(code)], details: message, metadata };
}
