import { InputError } from '../../common/errors.js';
import { P4RuntimeError, type StatusName } from '../p4runtime/errors.js';

const LINK_TROUBLE: StatusName[] = ['UNAVAILABLE', 'DEADLINE_EXCEEDED', 'CANCELLED', 'ABORTED'];
/** A new primary, a restart of the switch or a late write gives these too, so they get a second try. */
const MAYBE_A_RACE: StatusName[] = [
  'PERMISSION_DENIED',
  'FAILED_PRECONDITION',
  'ALREADY_EXISTS',
  'NOT_FOUND',
];
const WRONG_SERVER: StatusName[] = [
  'NOT_FOUND',
  'UNIMPLEMENTED',
  'UNAUTHENTICATED',
  'PERMISSION_DENIED',
];

/** Tells the trouble that passes from the refusals that no retry would change. */
export class Refusals {
  private wasAdmitted = false;
  private lastCode?: StatusName;

  /** The switch has answered a bid. */
  admit(): void {
    this.wasAdmitted = true;
  }

  /** Programming has succeeded, or another controller has taken it over. */
  forget(): void {
    this.lastCode = undefined;
  }

  /** INVALID_ARGUMENT is not among these: the stream that holds our election id may yet end. */
  endsStream({ code }: P4RuntimeError): boolean {
    return !this.wasAdmitted && WRONG_SERVER.includes(code);
  }

  endsProgramming(error: unknown): boolean {
    if (!(error instanceof P4RuntimeError)) return error instanceof InputError;
    const { code } = error.failures.at(0) ?? error;
    const isRepeat = code === this.lastCode;
    this.lastCode = code;
    if (MAYBE_A_RACE.includes(code)) return isRepeat;
    // grpc-js reports some broken connections as INTERNAL.
    return !LINK_TROUBLE.includes(code) && !error.message.includes('RST_STREAM');
  }
}
