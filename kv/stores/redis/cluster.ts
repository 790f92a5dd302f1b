import type { ConnectionOptions } from 'node:tls';
import { Command as RedisCommand } from 'ioredis';
import { type Address, formatAddress } from '../../../common/address.js';
import type { Done } from '../../../common/done.js';
import { InputError } from '../../../common/errors.js';
import { type ChangeListener, StoreDownError } from '../store.js';
import { type Primary, RefusedError } from './link.js';
import { RedisNode, type Servers } from './node.js';
import { type Reply, textOf, type Word } from './resp.js';
import { tlsAt } from './tls.js';
import type { Endpoint } from './url.js';

const SLOTS = 2 ** 14;
const REFRESH_MS = 250;
const MAX_REDIRECTS = 16;
const REDIRECT = /^Redis: (MOVED|ASK) \d+ (.*):(\d+)/;

type SlotRange = [first: number, last: number, ...nodes: [host: Reply, port: number, ...Reply[]][]];

interface Member {
  node: RedisNode;
  address: Address;
  isFeedWhole: boolean;
  /** A node that is importing its first slot is in no map yet. */
  namedAt: number;
}

export function slotOf(key: Buffer): number {
  return new RedisCommand('get', [key]).getSlot();
}

/**
 * Sends each command to its slot's primary. ioredis's own Cluster would repeat a write after a broken
 * link, and has no place to fence a new link or start tracking on it.
 */
export class RedisCluster implements Servers {
  private readonly members = new Map<string, Member>();
  private readonly owners = Array<Member | undefined>(SLOTS).fill(undefined);
  private map = '';
  private asked = 0;
  private listener?: ChangeListener;
  private timer?: NodeJS.Timeout;
  private isClosed = false;

  private constructor(
    private readonly seeds: readonly Address[],
    private readonly endpoint: Endpoint,
  ) {}

  static async open(seeds: readonly Address[], endpoint: Endpoint): Promise<RedisCluster> {
    const cluster = new RedisCluster(seeds, endpoint);
    let trouble: unknown;
    for (const seed of seeds) {
      trouble = await cluster.learnMap(seed).catch((error: unknown) => error);
      if (trouble === undefined || trouble instanceof InputError) break;
    }
    if (trouble !== undefined) {
      cluster.close();
      throw trouble as Error;
    }
    cluster.keepMap();
    return cluster;
  }

  send(key: Buffer, words: readonly Word[], done: Done<Reply>): void {
    const slot = slotOf(key);
    const sendTo = (member: Member | undefined, redirects: number, isAsking: boolean): void => {
      if (!member) return done(new StoreDownError(`no node of the Redis Cluster has slot ${slot}`));
      const onReply: Done<Reply> = (reply) => {
        const found = reply instanceof RefusedError && REDIRECT.exec(reply.message);
        if (!found || redirects === MAX_REDIRECTS || this.isClosed) return done(reply);
        const next = this.memberAt({
          host: found[2] || member.address.host,
          port: Number(found[3]),
        });
        if (found[1] === 'MOVED') this.owners[slot] = next;
        sendTo(next, redirects + 1, found[1] === 'ASK');
      };
      member.node.send(key, words, onReply, isAsking);
    };
    sendTo(this.owners[slot], 0, false);
  }

  callAll(...words: Word[]): Promise<void> {
    return this.onPrimaries((node) => node.callAll(...words));
  }

  checkWatch(): Promise<void> {
    return this.onPrimaries((node) => node.checkWatch());
  }

  takeOver(onWarning: (message: string) => void, siblings?: readonly string[]): Promise<void> {
    const said = new Set<string>();
    const warnOnce = (message: string): void => {
      if (!said.has(message)) onWarning(message);
      said.add(message);
    };
    return this.onPrimaries((node) => node.takeOver(warnOnce, siblings));
  }

  watch(listener: ChangeListener): void {
    this.listener = listener;
    for (const member of this.members.values()) this.follow(member, listener);
  }

  catchUp(key: Buffer | undefined, done: () => void): void {
    const asked = key ? [this.owners[slotOf(key)]] : [...this.members.values()];
    let left = asked.length + 1;
    const countOne = (): unknown => --left === 0 && done();
    for (const member of [...asked, undefined])
      if (member) member.node.catchUp(key, countOne);
      else countOne();
  }

  locate(slot?: number): Promise<Primary[]> {
    const owners = slot === undefined ? [...new Set(this.owners)] : [this.owners[slot]];
    return Promise.resolve(owners.flatMap((owner) => (owner ? this.primaryAt(owner.address) : [])));
  }

  /** Also for a node that a redirection has named. */
  primaryAt(address: Address): Primary {
    // ioredis has by now made options of a profile's name.
    const tls = this.endpoint.options.tls as ConnectionOptions | undefined;
    return { ...address, tls: tlsAt(tls, address.host) };
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    for (const { node } of this.members.values()) node.close();
  }

  private async onPrimaries(work: (node: RedisNode) => Promise<void>): Promise<void> {
    await Promise.all([...new Set(this.owners)].map(async (owner) => owner && work(owner.node)));
  }

  private nodeAt(address: Address): RedisNode {
    const { endpoint } = this;
    return new RedisNode({
      ...endpoint,
      options: { ...endpoint.options, ...this.primaryAt(address) },
    });
  }

  private memberAt(address: Address): Member {
    if (this.isClosed) throw new Error('the store is closed');
    const name = formatAddress(address);
    let member = this.members.get(name);
    if (!member) {
      member = { node: this.nodeAt(address), address, isFeedWhole: false, namedAt: 0 };
      this.members.set(name, member);
      if (this.listener) this.follow(member, this.listener);
      this.reportFeed();
    }
    member.namedAt = this.asked;
    return member;
  }

  private follow(member: Member, listener: ChangeListener): void {
    member.node.watch({
      onChange: (key) => listener.onChange(key),
      onFeed: (isWhole, cause) => {
        member.isFeedWhole = isWhole;
        this.reportFeed(cause);
      },
    });
  }

  private reportFeed(cause?: string): void {
    const isWhole = [...this.members.values()].every(({ isFeedWhole }) => isFeedWhole);
    this.listener?.onFeed(isWhole, cause);
  }

  /** Asks each node in turn, since one that is dead or cut off knows nothing of a failover. */
  private keepMap(): void {
    if (this.isClosed) return;
    this.timer = setTimeout(() => {
      const members = [...this.members.values()];
      const isHealthy = !this.listener || members.every(({ isFeedWhole }) => isFeedWhole);
      const known = [...members.map(({ address }) => address), ...(isHealthy ? [] : this.seeds)];
      void this.learnMap(known[this.asked % known.length])
        .catch(() => undefined)
        .then(() => this.keepMap());
    }, REFRESH_MS).unref();
  }

  private async learnMap(from: Address): Promise<undefined> {
    const member = this.members.get(formatAddress(from));
    const node = member?.node ?? this.nodeAt(from);
    this.asked++;
    try {
      const ranges = (await (await node.link()).call('CLUSTER', 'SLOTS')) as SlotRange[];
      if (ranges.length === 0) throw new StoreDownError('the Redis Cluster has no slots yet');
      this.adopt(ranges, from.host);
    } catch (error) {
      if (!(error instanceof RefusedError)) throw error;
      throw new InputError(`${formatAddress(from)} gives no CLUSTER SLOTS (${error.message})`);
    } finally {
      if (!member) node.close();
    }
  }

  private adopt(ranges: SlotRange[], ownHost: string): void {
    const names = ranges.map(([first, last, [host, port]]) => {
      const address = { host: textOf(host) || ownHost, port };
      this.owners.fill(this.memberAt(address), first, last + 1);
      return `${first}-${last} ${formatAddress(address)}`;
    });
    const map = names.sort().join();
    let hasChanged = map !== this.map;
    this.map = map;
    for (const [name, member] of this.members) {
      if (member.namedAt >= this.asked - 2 || this.owners.includes(member)) continue;
      this.members.delete(name);
      member.node.close();
      hasChanged = true;
    }
    // A slot's new owner does not know which of its keys we have read.
    if (hasChanged) this.reportFeed();
  }
}
