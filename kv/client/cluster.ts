import { formatAddress, parseAddress } from '../../common/address.js';
import { checkOptions, checkType } from '../../common/arguments.js';
import { type Done, promised, settle } from '../../common/done.js';
import { InputError } from '../../common/errors.js';
import { checkNumber } from '../../common/numbers.js';
import { type Access, KeyQueue } from '../../common/key-queue.js';
import { MAX_KEY_LENGTH, NO_BYTES } from '../../p4/wire.js';
import type { Edit, Notice } from '../wire/edit.js';
import { keyOf } from '../wire/keys.js';
import { Membership } from '../placement/membership.js';
import { Signer } from '../wire/signing.js';
import { clockOrigin } from '../wire/time-of-day.js';
import type { Answer, CallOptions } from './answer.js';
import { MisplacedError, tooLarge } from './errors.js';
import { RemoteBackend } from './remote-backend.js';
import { type LinkSettings, openUdpLink } from './udp-link.js';

export type Work = (
  backend: RemoteBackend,
  key: Buffer,
  options: CallOptions,
  done: Done<Answer>,
) => void;
type Asked = Pick<CallOptions, 'signal' | 'wantsCas'>;

/** Each in a key's line waits for the store in turn, which an overloaded one would never catch up with. */
const MOST_IN_LINE_IN_OVERLOAD = 4;
const CHANGE_RETRY_MS = 20;

export interface CacheOptions {
  /** How long an operation may take, retries included. The default is 5 s. */
  timeoutMs?: number;
  /** The first wait before a request is sent again. The default is 50 ms. */
  retryMs?: number;
  /** The secret that the backends place keys by, if they have one. */
  secret?: string | Uint8Array;
  /** The key that the backends want writes signed with, if they have one. */
  writeKey?: string | Uint8Array;
}

function problemWith({ length }: Buffer): Error | undefined {
  if (length === 0) return new InputError('the key is empty');
  return length > MAX_KEY_LENGTH ? tooLarge('key', length, MAX_KEY_LENGTH) : undefined;
}

interface Routing {
  membership: Membership;
  /** By member. */
  backends: RemoteBackend[];
}

function activeIn({ membership, backends }: Routing): RemoteBackend[] {
  return backends.filter((_, at) => membership.members[at].weight > 0);
}

/** Sends each request to its key's backend. The library and the gateway are both built on it. */
export class Cluster {
  /** Hears that `backends` or `active` has changed. */
  onChange?: () => void;
  private readonly queue = new KeyQueue<Answer>();
  private readonly links = new Map<string, RemoteBackend>();
  private routing!: Routing;
  /** It takes over once a backend says that it serves it. */
  private next?: Routing;
  private tidying?: NodeJS.Timeout;

  private constructor(
    private readonly settings: LinkSettings,
    private readonly secret: CacheOptions['secret'],
  ) {}

  static async connect(address: string, options: CacheOptions): Promise<Cluster> {
    checkType(address, 'string', 'the cache address');
    checkOptions(options);
    const { timeoutMs = 5000, retryMs = 50, secret, writeKey } = options;
    checkNumber(timeoutMs, 'the timeout', { min: 1, max: 2 ** 31 });
    checkNumber(retryMs, 'the retry wait', { min: 1, max: 2 ** 31 });
    const signer = writeKey === undefined ? undefined : new Signer(writeKey);
    const cluster = new Cluster({ timeoutMs, retryMs, signer }, secret);
    try {
      cluster.routing = await cluster.routingTo(address);
    } catch (error) {
      cluster.close();
      throw error;
    }
    return cluster;
  }

  /** Gets ready for the backends to change to that cache address. */
  async expect(address: string): Promise<void> {
    clearTimeout(this.tidying);
    const next = await this.routingTo(address);
    this.next = next.membership.tag === this.routing.membership.tag ? undefined : next;
    this.announce();
  }

  /** A backend has said which membership it serves. */
  hear(tag: number): void {
    if (this.next?.membership.tag !== tag) return;
    [this.routing, this.next] = [this.next, undefined];
    this.announce();
  }

  /** At once, whatever else is under way on the key. */
  read(key: Buffer, asked: Asked, done: Done<Answer>): void {
    const problem = problemWith(key);
    if (problem) done(problem);
    else this.ownerOf(key).read(key, this.fromNow(asked, 'read'), done);
  }

  /** After all the work that has been asked for on this Latin-1 key. Its deadline counts from now. */
  inOrder(name: string, access: Access, asked: Asked, work: Work, done: Done<Answer>): void {
    const { queue } = this;
    const key = keyOf(name);
    const problem = problemWith(key);
    if (problem) return done(problem);
    const { routing } = this;
    const backend = this.ownerOf(key);
    if (backend.window.isOverloaded && queue.waitingOn(name) >= MOST_IN_LINE_IN_OVERLOAD)
      return done(backend.window.overload());
    const options = this.fromNow(asked, access);
    const run = (finish: Done<Answer>): void => {
      if (this.next || this.routing !== routing) this.acrossChange(key, options, work, finish);
      else work(backend, key, options, finish);
    };
    queue.run(name, access, run, done);
  }

  /** A retired backend, of weight 0, may be gone. */
  get active(): RemoteBackend[] {
    return activeIn(this.routing);
  }

  /** Those that are active now, or will be. */
  get backends(): Set<RemoteBackend> {
    return new Set([...this.active, ...(this.next ? activeIn(this.next) : [])]);
  }

  clear(expiresAt: number | undefined, asked: Asked, done: Done<Answer>): void {
    const options = this.fromNow(asked, 'write');
    this.queue.runAlone(
      (finish) => settle(this.editAll({ verb: 'clear', expiresAt }, options), finish),
      done,
    );
  }

  notifyAll(verb: Notice): Promise<Answer> {
    return this.editAll({ verb }, this.fromNow({}, 'write'));
  }

  /** Whether the key's backend, or with no key any backend, has stopped answering. */
  isDown(name?: string): boolean {
    if (!this.routing.backends.some(({ window }) => window.isDown)) return false;
    return (name === undefined ? this.active : [this.ownerOf(keyOf(name))]).some(
      ({ window }) => window.isDown,
    );
  }

  close(): void {
    clearTimeout(this.tidying);
    for (const backend of this.links.values()) backend.close();
  }

  private async editAll(edit: Edit, options: CallOptions): Promise<Answer> {
    const edits = this.active.map((backend) =>
      promised<Answer>((done) => backend.edit(NO_BYTES, edit, options, done)),
    );
    await Promise.allSettled(edits);
    return (await Promise.all(edits))[0];
  }

  private async routingTo(cache: string): Promise<Routing> {
    const membership = Membership.parse(cache, this.secret);
    const peers = membership.members.map(({ address }) =>
      parseAddress(address, 'the cache address'),
    );
    if (peers.some(({ port }) => port === 0))
      throw new InputError('the cache address needs a port other than 0');
    const backends: RemoteBackend[] = [];
    for (const peer of peers) {
      const name = formatAddress(peer);
      const backend =
        this.links.get(name) ?? new RemoteBackend(await openUdpLink(peer, this.settings));
      this.links.set(name, backend);
      backends.push(backend);
    }
    return { membership, backends };
  }

  /** A link that is no longer needed stays until its requests have had their time. */
  private announce(): void {
    clearTimeout(this.tidying);
    this.tidying = setTimeout(() => {
      const needed = [...this.routing.backends, ...(this.next?.backends ?? [])];
      for (const [name, backend] of this.links)
        if (!needed.includes(backend) && this.links.delete(name)) backend.close();
    }, this.settings.timeoutMs).unref();
    this.onChange?.();
  }

  /** A backend that has changed before we have heard of it refuses the keys that it has given up. */
  private acrossChange(key: Buffer, options: CallOptions, work: Work, done: Done<Answer>): void {
    const { routing } = this;
    work(this.ownerOf(key), key, options, (answer) => {
      const mayMove = answer instanceof MisplacedError && (this.next ?? this.routing) !== routing;
      if (!mayMove || performance.now() + CHANGE_RETRY_MS >= options.deadline) return done(answer);
      setTimeout(() => this.acrossChange(key, options, work, done), CHANGE_RETRY_MS);
    });
  }

  private fromNow({ signal, wantsCas }: Asked, access: Access): CallOptions {
    const origin = access === 'read' ? undefined : clockOrigin();
    return {
      deadline: performance.now() + this.settings.timeoutMs,
      signal,
      wantsCas,
      clockOrigin: origin,
    };
  }

  private ownerOf(key: Buffer): RemoteBackend {
    return this.routing.backends[this.routing.membership.ownerOf(key)];
  }
}
