import type { Address } from '../../../common/address.js';
import { type Done, promised } from '../../../common/done.js';
import { InputError, messageOf } from '../../../common/errors.js';
import { oneOf, parseParameters } from '../../../common/parameters.js';
import { untilUnraced } from '../races.js';
import { Redialer } from '../../../common/redialer.js';
import type { Applied } from '../../wire/apply-edit.js';
import type { Edit } from '../../wire/edit.js';
import type { Item } from '../../wire/item.js';
import { type Apply, type BackendStore, behindProxy, HUNG_UP, StoreDownError } from '../store.js';
import { Attempt } from './attempt.js';
import { type Entry, readEntry } from './entry.js';
import { type Dialogue, MetaLink, type MetaRequest } from './link.js';
import type { MetaReply } from './reply.js';

const DEFAULT_PORT = 11211;
const PROBE_KEY = Buffer.from('p4squid:probe');
const CONTENDED_AFTER_LOSSES = 8;
const PARAMETERS = { shared: oneOf(['yes', 'no'], 'other programs read it too') };

function* asking(request: MetaRequest): Dialogue<MetaReply> {
  return yield request;
}

function ask(link: MetaLink, request: MetaRequest): Promise<MetaReply> {
  return promised((done) => link.converse(asking(request), done));
}

/** A balancer with no server behind it hangs up too, but answers nothing first. */
async function hangsUpAtMeta(address: Address): Promise<boolean> {
  const link = new MetaLink(address);
  const say = (request: MetaRequest): Promise<string> =>
    ask(link, request).then(({ code }) => code, messageOf);
  const isProxy =
    (await say({ command: `get ${String(PROBE_KEY)}` })) === 'END' &&
    HUNG_UP.test(await say({ command: 'mg', key: PROBE_KEY }));
  link.close();
  return isProxy;
}

class Memcached implements BackendStore {
  readonly isShared = true;
  readonly links = new Redialer(() => this.dial());
  private restartListener?: () => void;

  constructor(
    private readonly address: Address,
    private readonly hasOtherUsers: boolean,
  ) {}

  get isOursAlone(): boolean {
    return !this.hasOtherUsers;
  }

  read(key: Buffer, done: Done<Item | undefined>): void {
    this.lookUp(key, (entry) => done(entry instanceof Error ? entry : entry.item));
  }

  edit(key: Buffer, edit: Edit, apply: Apply, done: Done<Applied>): void {
    this.write(key, (attempt) => attempt.edit(edit, apply), done);
  }

  async get(key: Buffer): Promise<Buffer | undefined> {
    return (await promised<Entry>((done) => this.lookUp(key, done))).bytes;
  }

  async set(key: Buffer, value: Buffer, expiresAt = 0): Promise<void> {
    // A second late, since memcached's clock is coarse and a store may not drop a key early.
    const lateExpiry = 1000 * expiresAt > Date.now() ? expiresAt + 1 : expiresAt;
    function* storing(attempt: Attempt): Dialogue<true | undefined> {
      yield* attempt.look(false);
      return (yield* attempt.store(value, 0, lateExpiry, { verb: 'set' })) || undefined;
    }
    await promised((done) => this.write(key, storing, done));
  }

  delete(key: Buffer): Promise<boolean> {
    function* removing(attempt: Attempt): Dialogue<boolean | undefined> {
      const { bytes } = yield* attempt.look(true);
      return (yield* attempt.remove(true)) ? bytes !== undefined : undefined;
    }
    return promised((done) => this.write(key, removing, done));
  }

  async clear(): Promise<void> {
    await ask(await this.links.current(), { command: 'flush_all' });
  }

  onRestart(listener: () => void): void {
    this.restartListener = listener;
  }

  async takeOver(onWarning: (message: string) => void): Promise<void> {
    const link = await this.links.current();
    if ((await ask(link, { command: 'mg', key: PROBE_KEY, flags: 'c N-1' })).cas === 0)
      onWarning(
        'since memcached runs with -C, a write on a broken link can overwrite a newer one, ' +
          'and cas is not atomic against other programs',
      );
  }

  close(): Promise<void> {
    this.links.close();
    return Promise.resolve();
  }

  private lookUp(key: Buffer, done: Done<Entry>): void {
    this.links.use((link) =>
      link instanceof Error ? done(link) : link.converse(readEntry(link, key, true), done),
    );
  }

  private write<T>(
    key: Buffer,
    work: (attempt: Attempt) => Dialogue<T | undefined>,
    done: Done<T>,
  ): void {
    const tryOnce = (losses: number, tried: Done<T | undefined>): void =>
      this.links.use((link) => {
        if (link instanceof Error) return tried(link);
        const isContended = this.hasOtherUsers && losses >= CONTENDED_AFTER_LOSSES;
        const caution = { isContended, usesPlaceholder: !this.hasOtherUsers };
        link.converse(work(new Attempt(link, key, caution)), tried);
      });
    untilUnraced('memcached', tryOnce, done);
  }

  private async dial(): Promise<MetaLink> {
    const link = new MetaLink(this.address);
    await ask(link, { command: 'mg', key: PROBE_KEY }).catch(async (error: unknown) => {
      link.close();
      if (HUNG_UP.test(messageOf(error)) && (await hangsUpAtMeta(this.address)))
        throw behindProxy('memcached', 'mg');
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
