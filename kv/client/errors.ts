import { Flag, type Message, Status } from '../../p4/wire.js';

export type CacheErrorCode = 'timeout' | 'in-doubt' | 'too-large' | 'store' | 'refused' | 'closed';

export class CacheError extends Error {
  override readonly name = 'CacheError';

  /** @param isStoreFull The store had no room, so the value is surely not stored. */
  constructor(
    readonly code: CacheErrorCode,
    message: string,
    readonly isStoreFull = false,
  ) {
    super(message);
  }
}

/** The backend does not own the key, and did nothing. */
export class MisplacedError extends CacheError {}

const FAILURES: Partial<Record<number, [CacheErrorCode, string]>> = {
  [Status.TooLarge]: ['too-large', 'too large'],
  [Status.StoreError]: ['store', 'the store failed'],
  [Status.Overloaded]: ['refused', 'the store is overloaded, so the backend did not ask it'],
  [Status.Unsigned]: [
    'refused',
    'give the backends’ write key (--write-key-file or P4SQUID_WRITE_KEY, on the command line)',
  ],
  [Status.BadVersion]: ['refused', 'the backend speaks another version of the protocol'],
  [Status.WrongBackend]: [
    'refused',
    'the cache address must list every backend, in order, as deploy prints it, and the secret must be the backends’ own (--secret-file or P4SQUID_SECRET, on the command line)',
  ],
};

const ANSWERS: readonly number[] = [
  ...[Status.NotFound, Status.NotStored],
  ...[Status.Changed, Status.NotANumber, Status.Lost],
];

export function tooLarge(what: string, bytes: number, limit: number): CacheError {
  return new CacheError('too-large', `the ${what} has ${bytes} bytes, and the limit is ${limit}`);
}

/** Turns a reply that is an error, and not an answer, into one. */
export function checked(reply: Message | Error): Message | Error {
  if (reply instanceof Error || reply.status === Status.Ok || ANSWERS.includes(reply.status))
    return reply;
  const [code, summary] = FAILURES[reply.status] ?? ['refused', 'the backend refused the request'];
  return new (reply.status === Status.WrongBackend ? MisplacedError : CacheError)(
    code,
    reply.value.length > 0 ? `${summary}: ${reply.value.toString()}` : summary,
    (reply.flags & Flag.StoreFull) !== 0,
  );
}
