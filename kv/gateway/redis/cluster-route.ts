import { formatAddress } from '../../../common/address.js';
import { range } from '../../../common/arrays.js';
import { messageOf } from '../../../common/errors.js';
import { type RedisCluster, slotOf } from '../../stores/redis/cluster.js';
import type { Primary } from '../../stores/redis/link.js';
import { keyOf } from '../../wire/keys.js';
import type { Command } from './catalog.js';
import { combine, tipOf } from './cluster-replies.js';
import { bulk, errorReply, MAX_COMMAND_BYTES } from './resp.js';
import type { Route } from './route.js';
import { type Downstream, SUBSCRIBING, Upstream } from './upstream.js';

type Words = readonly string[];

const MAX_REDIRECTS = 16;
const REDIRECT = /^-(MOVED|ASK) \d+ (.*):(\d+)\r\n/;
const OK = '+OK\r\n';
const CROSS_SLOT =
  '-CROSSSLOT in a Cluster, the keys of a transaction must have one slot; give them a {tag}\r\n';
/** A SCAN's cursor has its node's number below this. */
const MAX_NODES = 1024n;
/** Each new link must be told these, in this order. */
const LOGIN = ['auth', 'hello', 'select'];

function slotsOf(keys: Words): number[] {
  return [...new Set(keys.map((key) => slotOf(keyOf(key))))];
}

function refusalToSubscriber(name: string): string {
  return `-ERR Can't execute '${name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context\r\n`;
}

/** Shows a Redis Cluster to one client as one server. */
export class ClusterRoute implements Route {
  /** A redirection would let a later command overtake an earlier one. */
  readonly isPipelined = false;
  /** The first is for commands that have no key. */
  links: Upstream[];
  private login: Words[] = [];
  /** Its node is not known until a key is, so it is sent whole, at EXEC. */
  private transaction?: { commands: Command[]; bytes: number };
  private watched?: { slot: number; link: Upstream };

  constructor(
    private readonly cluster: RedisCluster,
    home: Primary,
    private readonly client: Downstream,
  ) {
    this.links = [new Upstream(home, client)];
  }

  send(command: Command, done: (reply: string) => void): void {
    void this.run(command)
      .catch((error: unknown) => errorReply(messageOf(error)))
      .then(done);
  }

  private get subscribed(): Upstream | undefined {
    return this.links.find(({ isSubscribed }) => isSubscribed);
  }

  private async run(command: Command): Promise<string> {
    const { name, words, keys, facts } = command;
    const { subscribed } = this;
    // Redis would now refuse most commands, but the other nodes have not heard of the subscription.
    if (subscribed && this.client.protocol === 2 && !SUBSCRIBING.test(name) && name !== 'reset')
      return keys.length === 0 ? subscribed.call(words) : refusalToSubscriber(name);
    if (name === 'reset') [this.transaction, this.watched] = [undefined, undefined];
    if (this.transaction && name !== 'quit') return this.inTransaction(command, this.transaction);
    if (name === 'multi' && words.length === 1) {
      this.transaction = { commands: [], bytes: 0 };
      return OK;
    }
    if (name === 'unwatch') return this.unwatch();
    if (name === 'cluster')
      return errorReply('the gateway shows the Cluster as one server; use a client for one');
    if (name === 'scan' && /^\d+$/.test(words[1])) return this.scan(words);
    if (keys.length === 0) return this.runKeyless(command);
    const slots = slotsOf(keys);
    if (name === 'watch') return this.watch(words, slots);
    if (slots.length === 1 || tipOf(facts, 'request') !== 'multi_shard')
      return (await this.follow(slots[0], [words])).replies[0];
    const { firstKey, keyStep } = facts;
    if ((words.length - firstKey) % keyStep !== 0) return this.links[0].call(words);
    const parts = keys.map(async (key, at) => {
      const part = [
        words[0],
        ...range(keyStep).map((step) => words[firstKey + at * keyStep + step]),
      ];
      return (await this.follow(slotOf(keyOf(key)), [part])).replies[0];
    });
    return combine(facts, await Promise.all(parts));
  }

  private async runKeyless({ name, words, facts }: Command): Promise<string> {
    const { traits } = facts;
    const isAboutLink = traits.has('@connection') && tipOf(facts, 'response') !== 'agg_min';
    const isForAll = tipOf(facts, 'request')?.startsWith('all_') && !isAboutLink;
    if (isForAll && (tipOf(facts, 'response') !== 'special' || traits.has('@keyspace'))) {
      const primaries = await this.cluster.locate();
      return combine(
        facts,
        await Promise.all(primaries.map((primary) => this.linkTo(primary).call(words))),
      );
    }
    if (traits.has('@keyspace') && facts.firstKey === 0)
      return errorReply(
        `this Cluster does not say how to run ${name} on all of its nodes; run it on each`,
      );
    if (name === 'sunsubscribe') return (this.subscribed ?? this.links[0]).call(words);
    const reply = await this.links[0].call(words);
    if (!reply.startsWith('-') && (LOGIN.includes(name) || name === 'reset'))
      this.changeLogin(name, words);
    if (name === 'hello') return reply.replace(bulk('cluster'), bulk('standalone'));
    return name === 'info' ? reply.replace('cluster_enabled:1', 'cluster_enabled:0') : reply;
  }

  private changeLogin(name: string, words: Words): void {
    const isRepeat = (earlier: Words): boolean => earlier.join() === words.join();
    this.login =
      name === 'reset' ? [] : [...this.login.filter((earlier) => !isRepeat(earlier)), words];
    for (const link of this.links.splice(1))
      // Without its link, a watch would pass for one that nothing had touched.
      if (link === this.watched?.link || link.isSubscribed) link.end();
      else link.drop();
  }

  private async inTransaction(
    command: Command,
    open: { commands: Command[]; bytes: number },
  ): Promise<string> {
    const { name, words } = command;
    if (name === 'multi') return '-ERR MULTI calls can not be nested\r\n';
    if (name === 'watch') return '-ERR WATCH inside MULTI is not allowed\r\n';
    if (name !== 'exec' && name !== 'discard') {
      for (const word of words) open.bytes += word.length;
      if (open.bytes <= MAX_COMMAND_BYTES) open.commands.push(command);
      return '+QUEUED\r\n';
    }
    this.transaction = undefined;
    const slots = new Set([
      ...slotsOf(open.commands.flatMap(({ keys }) => keys)),
      ...(this.watched ? [this.watched.slot] : []),
    ]);
    const isForOneNode = open.commands.every(
      ({ keys, facts }) => keys.length > 0 || !facts.traits.has('@keyspace'),
    );
    const problem =
      open.bytes > MAX_COMMAND_BYTES
        ? errorReply('the transaction is too large')
        : (slots.size > 1 || !isForOneNode) && CROSS_SLOT;
    if (name === 'discard' || problem)
      return this.unwatch().then((reply) => (name === 'exec' && problem) || reply);
    const batch = [['MULTI'], ...open.commands.map((queued) => queued.words), words];
    const { watched } = this;
    this.watched = undefined;
    const replies = watched
      ? await Promise.all(batch.map((each) => watched.link.call(each)))
      : (await this.follow([...slots].at(0) ?? 0, batch)).replies;
    const refusal = replies.slice(0, -1).find((reply) => reply.startsWith('-'));
    return refusal
      ? `-EXECABORT Transaction discarded because of: ${refusal.slice(1)}`
      : (replies.at(-1) as string);
  }

  private async watch(words: Words, slots: number[]): Promise<string> {
    const [slot] = slots;
    if (slots.length > 1 || (this.watched && this.watched.slot !== slot)) return CROSS_SLOT;
    if (this.watched) return this.watched.link.call(words);
    const { link, replies } = await this.follow(slot, [words]);
    if (replies[0] === OK) this.watched = { slot, link };
    return replies[0];
  }

  private unwatch(): Promise<string> {
    const link = this.watched?.link ?? this.links[0];
    this.watched = undefined;
    return link.call(['UNWATCH']);
  }

  private async scan([command, given, ...options]: Words): Promise<string> {
    const primaries = await this.cluster.locate();
    const [node, cursor] = [BigInt(given) % MAX_NODES, BigInt(given) / MAX_NODES];
    const primary = primaries.at(Number(node));
    if (!primary) return '-ERR invalid cursor\r\n';
    const reply = await this.linkTo(primary).call([command, String(cursor), ...options]);
    return reply.replace(/^\*2\r\n\$\d+\r\n(\d+)\r\n/, (_, next: string) => {
      const whole =
        next === '0' ? (node + 1n) % BigInt(primaries.length) : BigInt(next) * MAX_NODES + node;
      return `*2\r\n${bulk(String(whole))}`;
    });
  }

  /** Sends one command or one transaction to the slot's node, and again wherever that says. */
  private async follow(
    slot: number,
    batch: Words[],
  ): Promise<{ link: Upstream; replies: string[] }> {
    let primary = (await this.cluster.locate(slot)).at(0);
    for (let [redirects, isAsking] = [0, false]; ; redirects++) {
      if (!primary) throw new Error(`no node of the Redis Cluster has slot ${slot}`);
      const link = this.linkTo(primary);
      if (isAsking) void link.call(['ASKING']);
      const replies = await Promise.all(batch.map((words) => link.call(words)));
      const found = replies.map((reply) => REDIRECT.exec(reply)).find(Boolean);
      if (!found) return { link, replies };
      if (redirects === MAX_REDIRECTS) throw new Error(`the nodes keep passing slot ${slot} on`);
      primary = this.cluster.primaryAt({ host: found[2] || primary.host, port: Number(found[3]) });
      isAsking = found[1] === 'ASK';
    }
  }

  private linkTo(primary: Primary): Upstream {
    const known = this.links.find(({ name }) => name === formatAddress(primary));
    if (known) return known;
    const link = new Upstream(primary, this.client);
    this.links.push(link);
    // A link that is not let in as the client's user must not go on as another.
    for (const words of this.login)
      link.send(
        '',
        words,
        (reply) => reply.startsWith('-') && link.socket.destroy(new Error(reply.slice(1))),
      );
    return link;
  }
}
