import { parseAddress } from '../../common/address.js';
import { checkOptions, checkType } from '../../common/argument-types.js';
import { type Done, promised, settle } from '../../common/done.js';
import { InputError } from '../../common/errors.js';
import { checkNumber } from '../../common/numbers.js';
import { type Access, KeyQueue } from '../../common/key-queue.js';
import { MAX_KEY_LENGTH, NO_BYTES } from '../../p4/wire.js';
import { keyOf } from '../wire/keys.js';
import { parseCluster, type Placement } from '../wire/placement.js';
import { clockOrigin } from '../wire/time-of-day.js';
import type { Answer, CallOptions } from './answer.js';
import { tooLarge } from './errors.js';
import { RemoteBackend } from './remote-backend.js';
import { openUdpLink } from './udp-link.js';

export type Work = (
  backend: RemoteBackend,
  key: Buffer,
  options: CallOptions,
  done: Done<Answer>,
) => void;
type Asked = Pick<CallOptions, 'signal' | 'wantsCas'>;

/** Each in a key's line waits for the store in turn, which an overloaded one would never catch up with. */
const MOST_IN_LINE_IN_OVERLOAD = 4;

export interface CacheOptions {
  /** How long an operation may take, retries included. The default is 5 s. */
  timeoutMs?: number;
  /** The first wait before a request is sent again. The default is 50 ms. */
  retryMs?: number;
  /** The secret that the backends place keys by, if they have one. */
  secret?: string | Uint8Array;
}

function problemWith({ length }: Buffer): Error | undefined {
  if (length === 0) return new InputError('the key is empty');
  return length > MAX_KEY_LENGTH ? tooLarge('key', length, MAX_KEY_LENGTH) : undefined;
}

/** Sends each request to its key's backend. The library and the gateway are both built on it. */
export class Cluster {
  private readonly queue = new KeyQueue<Answer>();

  private constructor(
    private readonly backends: readonly RemoteBackend[],
    private readonly placement: Placement,
    private readonly timeoutMs: number,
  ) {}

  static async connect(address: string, options: CacheOptions): Promise<Cluster> {
    checkType(address, 'string', 'the cache address');
    checkOptions(options);
    const { timeoutMs = 5000, retryMs = 50 } = options;
    checkNumber(timeoutMs, 'the timeout', { min: 1, max: 2 ** 31 });
    checkNumber(retryMs, 'the retry wait', { min: 1, max: 2 ** 31 });
    const { addresses, placement } = parseCluster(address, options.secret);
    const peers = addresses.map((text) => parseAddress(text, 'the cache address'));
    if (peers.some(({ port }) => port === 0))
      throw new InputError('the cache address needs a port other than 0');
    const backends: RemoteBackend[] = [];
    const cluster = new Cluster(backends, placement, timeoutMs);
    try {
      for (const peer of peers)
        backends.push(new RemoteBackend(await openUdpLink(peer, { timeoutMs, retryMs })));
    } catch (error) {
      cluster.close();
      throw error;
    }
    return cluster;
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
    const backend = this.ownerOf(key);
    if (backend.window.isOverloaded && queue.waitingOn(name) >= MOST_IN_LINE_IN_OVERLOAD)
      return done(backend.window.overload());
    const options = this.fromNow(asked, access);
    queue.run(name, access, (finish) => work(backend, key, options, finish), done);
  }

  /** A retired backend, of weight 0, may be gone. */
  get active(): RemoteBackend[] {
    return this.backends.filter((_, at) => this.placement.weights[at] > 0);
  }

  clear(expiresAt: number | undefined, asked: Asked, done: Done<Answer>): void {
    const [edit, options] = [{ verb: 'clear', expiresAt } as const, this.fromNow(asked, 'write')];
    const clearAll = async (): Promise<Answer> => {
      const clearings = this.active.map((backend) =>
        promised<Answer>((cleared) => backend.edit(NO_BYTES, edit, options, cleared)),
      );
      await Promise.allSettled(clearings);
      return (await Promise.all(clearings))[0];
    };
    this.queue.runAlone((finish) => settle(clearAll(), finish), done);
  }

  close(): void {
    for (const backend of this.backends) backend.close();
  }

  private fromNow({ signal, wantsCas }: Asked, access: Access): CallOptions {
    const origin = access === 'read' ? undefined : clockOrigin();
    return { deadline: performance.now() + this.timeoutMs, signal, wantsCas, clockOrigin: origin };
  }

  private ownerOf(key: Buffer): RemoteBackend {
    return this.backends[this.placement.ownerOf(key)];
  }
}
