import { parseAddress } from '../../common/address.js';
import { checkOptions, checkType } from '../../common/argument-types.js';
import { InputError } from '../../common/errors.js';
import { checkNumber } from '../../common/numbers.js';
import { MAX_KEY_LENGTH, NO_BYTES } from '../../p4/wire.js';
import { Connection } from './connection.js';
import type { Edit } from '../wire/edit.js';
import { CacheError } from './errors.js';
import type { Signal } from './exchange.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import { parseCluster, type Placement } from '../wire/placement.js';
import { type Answer, RemoteBackend, type Wishes } from './remote-backend.js';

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

function problemWith(key: Buffer, data = NO_BYTES): Error | undefined {
  if (key.length === 0) return new InputError('the key is empty');
  if (key.length > MAX_KEY_LENGTH) return tooLarge('key', key.length, MAX_KEY_LENGTH);
  if (data.length > MAX_VALUE_BYTES) return tooLarge('value', data.length, MAX_VALUE_BYTES);
  return undefined;
}

/** Sends each request to its key's backend. The library and the gateway are both built on it. */
export class Cluster {
  private constructor(
    private readonly backends: readonly RemoteBackend[],
    private readonly placement: Placement,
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
    const cluster = new Cluster(backends, placement);
    try {
      for (const peer of peers)
        backends.push(new RemoteBackend(await Connection.open(peer, { timeoutMs, retryMs })));
    } catch (error) {
      cluster.close();
      throw error;
    }
    return cluster;
  }

  read(key: Buffer, wishes: Wishes): Promise<Answer> {
    const problem = problemWith(key);
    return problem ? Promise.reject(problem) : this.ownerOf(key).read(key, wishes);
  }

  edit(key: Buffer, edit: Edit, wishes: Wishes): Promise<Answer> {
    const problem = problemWith(key, edit.data);
    return problem ? Promise.reject(problem) : this.ownerOf(key).edit(key, edit, wishes);
  }

  /** A retired backend, of weight 0, may be gone. */
  get active(): RemoteBackend[] {
    return this.backends.filter((_, at) => this.placement.weights[at] > 0);
  }

  async clear(expiresAt: number | undefined, signal: Signal | undefined): Promise<void> {
    const clearings = this.active.map((backend) =>
      backend.edit(NO_BYTES, { verb: 'clear', expiresAt }, { signal }),
    );
    await Promise.allSettled(clearings);
    await Promise.all(clearings);
  }

  close(): void {
    for (const { connection } of this.backends) connection.close();
  }

  private ownerOf(key: Buffer): RemoteBackend {
    return this.backends[this.placement.ownerOf(key)];
  }
}
