import { InputError } from '../common/errors.js';

/** The data ends early. The one kind of damage that `--allow-truncated` forgives. */
export class TruncatedError extends InputError {}

/** A fault in one line of a text trace; the reader adds the file's name. */
export class LineError extends InputError {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export function cutOff(what: string): TruncatedError {
  return new TruncatedError(`the ${what} is cut off`);
}

export function damaged(what: string, cause: string): InputError {
  return new InputError(`the ${what} is damaged (${cause}); get a fresh copy`);
}
