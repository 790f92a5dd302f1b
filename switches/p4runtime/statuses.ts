import { status, type StatusObject } from '@grpc/grpc-js';
import { InputError, messageOf } from '../../common/errors.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type { ItemError } from '../../controlplane/p4runtime/messages.js';

export function invalid(message: string): P4RuntimeError {
  return new P4RuntimeError('INVALID_ARGUMENT', message);
}

export function unimplemented(what: string): P4RuntimeError {
  return new P4RuntimeError('UNIMPLEMENTED', `the embedded switch does not support ${what}`);
}

/** An INSERT needs its entity to be absent, and anything else needs it to be there. */
export function checkPresence(operation: string, exists: boolean, entity: string): void {
  if (exists !== (operation === 'INSERT')) return;
  throw exists
    ? new P4RuntimeError('ALREADY_EXISTS', `${entity} exists`)
    : new P4RuntimeError('NOT_FOUND', `${entity} does not exist`);
}

export function statusOf(error: unknown): Pick<StatusObject, 'code' | 'details'> {
  const otherwise = error instanceof InputError ? status.INVALID_ARGUMENT : status.INTERNAL;
  return {
    code: error instanceof P4RuntimeError ? status[error.code] : otherwise,
    details: messageOf(error),
  };
}

/** Runs one item of a batch or a stream, whose failure must not stop the others. */
export function outcomeOf(attempt: () => void): ItemError {
  try {
    attempt();
    return { canonicalCode: status.OK, message: '' };
  } catch (error) {
    return { canonicalCode: statusOf(error).code, message: messageOf(error) };
  }
}
