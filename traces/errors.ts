import { InputError } from '../common/errors.js';

/** The data ends early. The one kind of damage that `--allow-truncated` forgives. */
export class TruncatedError extends InputError {}

/** A fault in a trace. Where the file has two readings, `flags` choose the likelier. */
export class TraceError extends InputError {
  constructor(
    message: string,
    readonly flags: readonly string[] = [],
  ) {
    super(message);
  }
}

/** A fault in one line of a text trace; the reader adds the file's name. */
export class LineError extends TraceError {
  constructor(
    readonly line: number,
    message: string,
    flags?: readonly string[],
  ) {
    super(message, flags);
  }
}

export function cutOff(what: string): TruncatedError {
  return new TruncatedError(`the ${what} is cut off`);
}

export function damaged(what: string, cause: string): InputError {
  return new InputError(`the ${what} is damaged (${cause}); get a fresh copy`);
}
