import { checkOptions, checkType } from '../../common/arguments.js';
import { bytesOf } from '../../common/bytes.js';
import { type Done, promised } from '../../common/done.js';
import { InputError, messageOf } from '../../common/errors.js';
import { checkInteger, checkUnsigned } from '../../common/numbers.js';
import { Status } from '../../p4/wire.js';
import { type CacheOptions, Cluster, type Work } from './cluster.js';
import type { Edit } from '../wire/edit.js';
import { CacheError, tooLarge } from './errors.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import { type Answer, withValue } from './answer.js';

export type { CacheOptions };

export interface RequestOptions {
  /** Stops the retries. A write then rejects once no copy of it can be applied, within a second. */
  signal?: Pick<AbortSignal, 'aborted'>;
}

export interface SetOptions extends RequestOptions {
  /** 32 bits that come back with the value. */
  flags?: number;
  /** In Unix seconds, by this machine's clock. */
  expiresAt?: number;
  only?: 'absent' | 'present';
}

export interface CountOptions extends RequestOptions {
  /** An absent key is given this value, and `expiresAt`. */
  initial?: number | bigint;
  expiresAt?: number;
}

export interface Reading {
  /** null if the key is absent. */
  value: Buffer | null;
  flags: number;
  servedBy: 'switch' | 'backend';
}

/** Text is sent as UTF-8. */
export type Bytes = string | Uint8Array;

const WORD = { min: 0, max: 2 ** 32 - 1 };
const VERBS = { absent: 'add', present: 'replace' } as const;

/** A copy, since a retry must send what the first try did. */
function copyOf(given: Bytes): Buffer {
  const bytes = given instanceof ArrayBuffer ? new Uint8Array(given) : given;
  return Buffer.from(bytesOf(bytes, 'a key or value'));
}

function checkTime(time: number): number {
  return checkInteger(time, 'the expiry, in Unix seconds,', WORD);
}

function storing(value: Bytes, options: SetOptions): Edit {
  checkOptions(options);
  // Other clients' names for a lifetime. Passing over one would keep the value for ever.
  const lifetime = ['ttl', 'expires', 'expiry', 'exptime'].find((name) => name in options);
  if (lifetime)
    throw new InputError(`there is no option ${lifetime}; give expiresAt, in Unix seconds`);
  const { flags = 0, expiresAt = 0, only } = options;
  if (only && !Object.hasOwn(VERBS, only))
    throw new InputError('`only` must be "absent" or "present"');
  return {
    verb: only ? VERBS[only] : 'set',
    data: copyOf(value),
    flags: checkInteger(flags, 'the flags', WORD),
    expiresAt: checkTime(expiresAt),
  };
}

function readingOf({ item, fromSwitch }: Answer): Reading {
  const servedBy = fromSwitch ? 'switch' : 'backend';
  return { value: item?.value ?? null, flags: item?.flags ?? 0, servedBy };
}

/** Once a write has resolved, no later read by any client returns an older value. */
export class CacheClient {
  private constructor(private readonly cluster: Cluster) {}

  /** @param address `host:port`, or a list of them for several backends, as `p4squid deploy` prints it. */
  static async connect(address: string, options: CacheOptions = {}): Promise<CacheClient> {
    return new CacheClient(await Cluster.connect(address, options));
  }

  async get(key: Bytes, { signal }: RequestOptions = {}): Promise<Reading> {
    return readingOf(await this.read(key, { signal }));
  }

  /** In the keys' order. A key that fails has its error in its place, and spoils no other. */
  async getMany(
    keys: readonly Bytes[],
    { signal }: RequestOptions = {},
  ): Promise<(Reading | CacheError)[]> {
    checkType(keys, 'array', 'the keys');
    const inPlace = (error: unknown): CacheError =>
      error instanceof CacheError ? error : new CacheError('refused', messageOf(error));
    return Promise.all(keys.map(copyOf).map((key) => this.get(key, { signal }).catch(inPlace)));
  }

  /** With the number that `cas` takes, or null if the key is absent. */
  async gets(
    key: Bytes,
    { signal }: RequestOptions = {},
  ): Promise<Reading & { cas: bigint | null }> {
    const answer = await this.read(key, { signal, wantsCas: true });
    return { ...readingOf(answer), cas: answer.item ? answer.cas : null };
  }

  /** Reads the key, and gives it a new expiry. */
  async gat(key: Bytes, expiresAt: number, options: RequestOptions = {}): Promise<Reading> {
    const edit = { verb: 'touch', expiresAt: checkTime(expiresAt), wantsValue: true } as const;
    return readingOf(await this.edit(key, edit, options));
  }

  /** Resolves to false only if `only` kept the value from being stored. */
  async set(key: Bytes, value: Bytes, options: SetOptions = {}): Promise<boolean> {
    return this.succeeds(key, storing(value, options), options);
  }

  /** Stores the value only if the key has not been written since `gets` gave this number. */
  async cas(
    key: Bytes,
    value: Bytes,
    cas: bigint,
    options: Omit<SetOptions, 'only'> = {},
  ): Promise<'stored' | 'changed' | 'absent'> {
    const edit = { ...storing(value, options), cas: checkUnsigned(cas, 64, 'the CAS number') };
    const { status } = await this.edit(key, edit, options);
    return status === Status.Ok ? 'stored' : status === Status.Changed ? 'changed' : 'absent';
  }

  /** Resolves to false if the key is absent, or its value would pass the limit. */
  async append(key: Bytes, value: Bytes, options: RequestOptions = {}): Promise<boolean> {
    return this.succeeds(key, { verb: 'append', data: copyOf(value) }, options);
  }

  async prepend(key: Bytes, value: Bytes, options: RequestOptions = {}): Promise<boolean> {
    return this.succeeds(key, { verb: 'prepend', data: copyOf(value) }, options);
  }

  /** Adds to a decimal number, modulo 2^64. Resolves to the sum, or null if the key is absent. */
  incr(key: Bytes, by: number | bigint = 1, options: CountOptions = {}): Promise<bigint | null> {
    return this.count('increment', key, by, options);
  }

  /** As `incr`, and it stops at 0. */
  decr(key: Bytes, by: number | bigint = 1, options: CountOptions = {}): Promise<bigint | null> {
    return this.count('decrement', key, by, options);
  }

  /** Gives the key a new expiry, or none for 0. Resolves to whether it was there. */
  async touch(key: Bytes, expiresAt: number, options: RequestOptions = {}): Promise<boolean> {
    return this.succeeds(key, { verb: 'touch', expiresAt: checkTime(expiresAt) }, options);
  }

  /** Resolves to whether the key was there. */
  async delete(key: Bytes, options: RequestOptions = {}): Promise<boolean> {
    return this.succeeds(key, { verb: 'delete' }, options);
  }

  /** Takes the key out of the switch, and leaves the store alone. A later read may bring it back. */
  async drop(key: Bytes, { signal }: RequestOptions = {}): Promise<void> {
    await this.edit(key, { verb: 'forget' }, { signal });
  }

  /** Deletes every key in every backend's store, those of other programs too. */
  async flushAll({ signal }: RequestOptions = {}): Promise<void> {
    await promised((done: Done<Answer>) => this.cluster.clear(undefined, { signal }, done));
  }

  close(): void {
    this.cluster.close();
  }

  private read(key: Bytes, asked: RequestOptions & { wantsCas?: boolean }): Promise<Answer> {
    return promised((done) => this.cluster.read(copyOf(key), asked, withValue(done)));
  }

  private edit(key: Bytes, edit: Edit, { signal }: RequestOptions): Promise<Answer> {
    const { length = 0 } = edit.data ?? {};
    if (length > MAX_VALUE_BYTES) throw tooLarge('value', length, MAX_VALUE_BYTES);
    const work: Work = (backend, bytes, options, done) => backend.edit(bytes, edit, options, done);
    const name = copyOf(key).toString('latin1');
    return promised((done) =>
      this.cluster.inOrder(name, 'write', { signal }, work, withValue(done)),
    );
  }

  private async succeeds(key: Bytes, edit: Edit, options: RequestOptions): Promise<boolean> {
    return (await this.edit(key, edit, options)).status === Status.Ok;
  }

  private async count(
    verb: 'increment' | 'decrement',
    key: Bytes,
    by: number | bigint,
    options: CountOptions,
  ): Promise<bigint | null> {
    checkOptions(options);
    const { initial, expiresAt = 0 } = options;
    const edit: Edit = { verb, delta: checkUnsigned(by, 64, 'the step'), wantsValue: true };
    if (initial !== undefined) {
      edit.initial = checkUnsigned(initial, 64, 'the initial value');
      edit.createUntil = checkTime(expiresAt);
    }
    const { status, item } = await this.edit(key, edit, options);
    if (status === Status.NotANumber)
      throw new CacheError('refused', 'the key’s value is not a decimal number under 2^64');
    return item ? BigInt(item.value.toString()) : null;
  }
}
