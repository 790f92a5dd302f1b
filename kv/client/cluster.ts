import { parseAddress } from '../../common/address.js';
import { checkOptions, checkType } from '../../common/argument-types.js';
import { InputError } from '../../common/errors.js';
import { checkNumber } from '../../common/numbers.js';
import { type Access, KeyQueue } from '../../common/key-queue.js';
import { MAX_KEY_LENGTH, NO_BYTES } from '../../p4/wire.js';
import { parseCluster, type Placement } from '../wire/placement.js';
import { CacheError } from './errors.js';
import { type Answer, type CallOptions, RemoteBackend } from './remote-backend.js';
import { openUdpLink } from './udp-link.js';

export type Work = (backend: RemoteBackend, key: Buffer, options: CallOptions) => Promise<Answer>;
type Asked = Omit<CallOptions, 'deadline'>;

export interface CacheOptions {
  /** How long an operation may take, retries included. The default is 5 s. */
  timeoutMs?: number;
  /** The first wait before a request is sent again. The default is 50 ms. */
  retryMs?: number;
  /** The secret that the backends place keys by, if they have one. */
  secret?: string | Uint8Array;
}

export function tooLarge(what: string, bytes: number, limit: number): CacheError {
  return new CacheError('too-large', `the ${what} has ${bytes} bytes, and the limit is ${limit}`);
}

function problemWith({ length }: Buffer): Error | undefined {
  if (length === 0) return new InputError('the key is empty');
  return length > MAX_KEY_LENGTH ? tooLarge('key', length, MAX_KEY_LENGTH) : undefined;
}

/** Sends each request to its key's backend. The library and the gateway are both built on it. */
export class Cluster {
  private readonly queue = new KeyQueue();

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
  read(key: Buffer, asked: Asked): Promise<Answer> {
    const problem = problemWith(key);
    return problem ? Promise.reject(problem) : this.ownerOf(key).read(key, this.fromNow(asked));
  }

  /** After all the work that has been asked for on this Latin-1 key. Its deadline counts from now. */
  inOrder(name: string, access: Access, asked: Asked, work: Work): Promise<Answer> {
    const key = Buffer.from(name, 'latin1');
    const [problem, options] = [problemWith(key), this.fromNow(asked)];
    if (problem) return Promise.reject(problem);
    return this.queue.run(name, access, () => work(this.ownerOf(key), key, options));
  }

  /** A retired backend, of weight 0, may be gone. */
  get active(): RemoteBackend[] {
    return this.backends.filter((_, at) => this.placement.weights[at] > 0);
  }

  clear(expiresAt: number | undefined, asked: Asked = {}): Promise<void> {
    const options = this.fromNow(asked);
    return this.queue.runAlone(async () => {
      const edit = { verb: 'clear', expiresAt } as const;
      const clearings = this.active.map((backend) => backend.edit(NO_BYTES, edit, options));
      await Promise.allSettled(clearings);
      await Promise.all(clearings);
    });
  }

  close(): void {
    for (const backend of this.backends) backend.close();
  }

  private fromNow({ signal, wantsCas }: Asked): CallOptions {
    return { deadline: performance.now() + this.timeoutMs, signal, wantsCas };
  }

  private ownerOf(key: Buffer): RemoteBackend {
    return this.backends[this.placement.ownerOf(key)];
  }
}
