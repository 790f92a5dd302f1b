import { hash } from 'node:crypto';
import { InputError } from '../../common/errors.js';
import { MAX_BACKENDS } from '../../kv/placement/membership.js';
import { Rendezvous } from '../../kv/placement/rendezvous.js';
import { MAX_KEY_LENGTH } from '../../p4/wire.js';

/** With a generator's ten digits, it still fits the 16 bytes of a short key. */
export const DEFAULT_PREFIX = '_p4sq:';
const DIGEST_LENGTH = 64;
/** What memcached's text protocol takes in a key, less the escape itself. */
const UNSAFE = /[^!-$&-~]/gu;

export function checkPrefix(prefix: string): void {
  if (prefix.search(UNSAFE) < 0 && prefix.length <= MAX_KEY_LENGTH - DIGEST_LENGTH) return;
  throw new InputError(
    `--prefix must be up to ${MAX_KEY_LENGTH - DIGEST_LENGTH} ASCII characters, with no space or %`,
  );
}

/** The key that a load uses for one of its trace's. */
export function loadKey(text: string, prefix = DEFAULT_PREFIX): string {
  const escape = (unsafe: string): string =>
    Buffer.from(unsafe).toString('hex').replace(/../g, '%$&');
  const key = prefix + text.replace(UNSAFE, escape);
  return key.length <= MAX_KEY_LENGTH ? key : prefix + hash('sha256', text);
}

/** Where a load's keys go in a deployment of equal backends. Undefined if none can have so many. */
export function ownerUnderLoad(backends: number): ((text: string) => number) | undefined {
  if (backends > MAX_BACKENDS) return undefined;
  const placement = new Rendezvous(Array<number>(backends).fill(1));
  return (text) => placement.ownerOf(Buffer.from(loadKey(text)));
}
