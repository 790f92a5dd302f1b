import type { Address } from '../../../common/address.js';
import { InputError, messageOf } from '../../../common/errors.js';
import { KeyQueue } from '../../../common/key-queue.js';
import { oneOf, parseParameters } from '../../../common/parameters.js';
import { untilUnraced } from '../races.js';
import { Redialer } from '../../../common/redialer.js';
import { type BackendStore, type Items, StoreDownError } from '../store.js';
import { Attempt } from './attempt.js';
import { type Entry, giveClaimBack, readEntry } from './entry.js';
import { MetaLink } from './link.js';

const DEFAULT_PORT = 11211;
const PROBE_KEY = Buffer.from('p4squid:probe');
const CONTENDED_AFTER_LOSSES = 8;
const PARAMETERS = { shared: oneOf(['yes', 'no'], 'other programs read it too') };

class Memcached implements BackendStore {
  readonly links = new Redialer(() => this.dial());
  readonly items: Items = {
    read: async (key) => (await this.read(key)).item,
    edit: (key, edit, apply) => this.write(key, (attempt) => attempt.edit(edit, apply)),
  };
  /** A write takes two round trips, so the library's calls would not otherwise keep their order. */
  private readonly queue = new KeyQueue();
  private restartListener?: () => void;

  constructor(
    private readonly address: Address,
    private readonly isShared: boolean,
  ) {}

  async get(key: Buffer): Promise<Buffer | undefined> {
    return (await this.read(key)).bytes;
  }

  async set(key: Buffer, value: Buffer, expiresAt = 0): Promise<void> {
    // A second late, since memcached's clock is coarse and a store may not drop a key early.
    const lateExpiry = 1000 * expiresAt > Date.now() ? expiresAt + 1 : expiresAt;
    await this.write(key, async (attempt) => {
      await attempt.look(false);
      return (await attempt.store(value, 0, lateExpiry, true)) || undefined;
    });
  }

  delete(key: Buffer): Promise<boolean> {
    return this.write(key, async (attempt) => {
      const { bytes } = await attempt.look(true);
      return (await attempt.remove(true)) ? bytes !== undefined : undefined;
    });
  }

  clear(): Promise<void> {
    return this.queue.runAlone(async () => {
      await (await this.links.current()).command('flush_all');
    });
  }

  onRestart(listener: () => void): void {
    this.restartListener = listener;
  }

  async takeOver(onWarning: (message: string) => void): Promise<void> {
    const link = await this.links.current();
    if ((await link.request('mg', PROBE_KEY, 'c N-1')).flags.c === '0')
      onWarning(
        'since memcached runs with -C, a write on a broken link can overwrite a newer one, ' +
          'and cas is not atomic against other programs',
      );
  }

  close(): Promise<void> {
    this.links.close();
    return Promise.resolve();
  }

  private async read(key: Buffer): Promise<Entry> {
    const link = await this.links.current();
    const entry = await readEntry(link, key);
    if (entry.hasClaimed) await giveClaimBack(link, key, entry.cas);
    return entry;
  }

  private write<T>(key: Buffer, work: (attempt: Attempt) => Promise<T | undefined>): Promise<T> {
    return this.queue.run(key.toString('latin1'), 'write', () =>
      untilUnraced('memcached', async (losses) => {
        const isContended = this.isShared && losses >= CONTENDED_AFTER_LOSSES;
        const caution = { isContended, usesPlaceholder: !this.isShared };
        return work(new Attempt(await this.links.current(), key, caution));
      }),
    );
  }

  private async dial(): Promise<MetaLink> {
    const link = new MetaLink(this.address);
    await link.request('mg', PROBE_KEY, '').catch((error: unknown) => {
      link.close();
      const Failure = error instanceof StoreDownError ? StoreDownError : Error;
      throw new Failure(`cannot reach ${messageOf(error)}; start it, or check --store`);
    });
    this.restartListener?.();
    return link;
  }
}

export async function open(url: string): Promise<BackendStore> {
  if (!URL.canParse(url) || !new URL(url).hostname)
    throw new InputError('the store must be memcached://HOST:PORT');
  const { hostname, port, searchParams } = new URL(url);
  const address = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || DEFAULT_PORT) };
  const given = searchParams.getAll('shared').map((value) => `shared=${value}`);
  const store = new Memcached(
    address,
    parseParameters(PARAMETERS, given, 'memcached').shared === 'yes',
  );
  await store.links.current();
  return store;
}
