import { InputError, messageOf } from '../../../common/errors.js';
import { decodeItem, encodeItem, expiryIn, hasExpired } from '../../wire/item.js';
import { KeyQueue } from '../../../common/key-queue.js';
import type { Decide, Store } from '../store.js';
import { Redialer } from '../redialer.js';
import { MetaLink, type MetaReply } from './link.js';
import { joinTail, splitTail } from './tails.js';

const DEFAULT_PORT = 11211;
const PROBE_KEY = Buffer.from('p4squid:probe');
/** Makes an empty item, for five seconds, if there is none. */
const PLACEHOLDER = 'N5';
const MAX_ATTEMPTS = 20;

function isPresent({ code, flags }: MetaReply): boolean {
  const isPlaceholder = flags.s === '0' && ('W' in flags || 'Z' in flags);
  return code !== 'EN' && !isPlaceholder;
}

/** Another program's flags and expiry are memcached's own. Ours are in the value's header. */
function itemIn(reply: MetaReply): Buffer | undefined {
  const { value, flags: fields } = reply;
  if (!value || !isPresent(reply)) return undefined;
  const [flags, left] = [Number(fields.f), Number(fields.t)];
  if (flags === 0 && decodeItem(value).value !== value) return value;
  const expiresAt = left < 0 ? 0 : Math.min(2 ** 32 - 1, Math.floor(Date.now() / 1000) + left);
  return encodeItem({ value, flags, expiresAt });
}

/** A second late, since memcached's clock is coarse. It cannot hold a time after 2038. */
function expiryFlag(expiresAt: number): string {
  if (hasExpired({ expiresAt })) return 'T-1';
  return `T${expiresAt === 0 || expiresAt >= 2 ** 31 - 1 ? 0 : expiresAt + 1}`;
}

/**
 * Bytes that were sent on a link can arrive long after we have dropped it, and memcached cannot close
 * another link. So every write names the CAS value of the item that it replaces, and any newer write
 * makes it fail. An absent key first gets a placeholder, since absence can come about twice.
 */
class Memcached implements Store {
  private readonly turns = new KeyQueue();

  constructor(private readonly links: Redialer<MetaLink>) {}

  async get(key: Buffer): Promise<Buffer | undefined> {
    const reply = await this.read(key);
    return isPresent(reply) ? reply.value : undefined;
  }

  async getItem(key: Buffer): Promise<Buffer | undefined> {
    return itemIn(await this.read(key));
  }

  set(key: Buffer, value: Buffer, expiresAt = 0): Promise<void> {
    return this.untilUnraced(key, async () =>
      this.replace(key, await this.request('mg', key, `c ${PLACEHOLDER}`), value, expiresAt),
    );
  }

  async delete(key: Buffer): Promise<boolean> {
    let existed = false;
    await this.untilUnraced(key, async () => {
      const found = await this.request('mg', key, 'c s');
      existed = isPresent(found);
      return this.replace(key, found, null);
    });
    return existed;
  }

  update(key: Buffer, decide: Decide): Promise<void> {
    return this.untilUnraced(key, async () => {
      let found = await this.read(key);
      const change = decide(itemIn(found));
      if (change === undefined) return true;
      if (change && found.code === 'EN') {
        found = await this.request('mg', key, `c s ${PLACEHOLDER}`);
        if (isPresent(found)) return false;
      }
      return this.replace(key, found, change, change ? expiryIn(change) : 0);
    });
  }

  clear(): Promise<void> {
    return this.turns.runAlone(async () => {
      await (await this.links.current()).flushAll();
    });
  }

  async takeOver(onWarning: (message: string) => void): Promise<void> {
    if ((await this.request('mg', PROBE_KEY, 'c N-1')).flags.c === '0')
      onWarning('a write on a broken link can overwrite a newer one, since memcached runs with -C');
  }

  close(): Promise<void> {
    this.links.close();
    return Promise.resolve();
  }

  private async request(...request: Parameters<MetaLink['request']>): Promise<MetaReply> {
    return (await this.links.current()).request(...request);
  }

  private async read(key: Buffer): Promise<MetaReply> {
    return joinTail(await this.request('mg', key, 'c s f t v'), (tail) =>
      this.request('mg', tail, 'v'),
    );
  }

  /** Returns false if the item is no longer the one that was found. */
  private async replace(
    key: Buffer,
    found: MetaReply,
    value: Buffer | null,
    expiresAt = 0,
  ): Promise<boolean> {
    if (found.code === 'EN') {
      if (value) throw new Error('memcached: out of memory');
      return true;
    }
    const unchanged = found.flags.c === '0' ? '' : `C${found.flags.c ?? ''}`;
    if (!value) return (await this.request('md', key, unchanged)).code === 'HD';
    const expiry = expiryFlag(expiresAt);
    const { head, flags, tail } = splitTail(value);
    if (tail) await this.request('ms', tail.key, expiry, tail.bytes);
    return (await this.request('ms', key, `${unchanged} ${expiry} F${flags}`, head)).code === 'HD';
  }

  private untilUnraced(key: Buffer, attempt: () => Promise<boolean>): Promise<void> {
    return this.turns.run(key, async () => {
      for (let count = 0; count < MAX_ATTEMPTS; count++) if (await attempt()) return;
      throw new Error('memcached: another program keeps changing the key');
    });
  }
}

export async function open(url: string): Promise<Store> {
  if (!URL.canParse(url) || !new URL(url).hostname)
    throw new InputError('the store must be memcached://HOST:PORT');
  const { hostname, port } = new URL(url);
  const address = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || DEFAULT_PORT) };
  const links = new Redialer(async () => {
    const link = new MetaLink(address);
    await link.request('mg', PROBE_KEY, '').catch((error: unknown) => {
      link.close();
      throw new Error(`cannot reach ${messageOf(error)}; start it, or check --store`);
    });
    return link;
  });
  await links.current();
  return new Memcached(links);
}
