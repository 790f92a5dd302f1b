import { CacheClient, type CacheOptions, type Reading } from '../../../kv/index.js';
import type { Client, Count, Fate } from './client.js';
import type { Configured } from './configured.js';
import type { Answer, WriteKind } from './operations.js';

const CONDITIONS = { set: undefined, add: 'absent', replace: 'present' } as const;
const CAS_OUTCOMES = { stored: 'acknowledged', changed: 'changed', absent: 'not stored' } as const;

/** By name, since each version has a class of its own. */
export function failure(error: unknown): { outcome: 'failed' } {
  if (error instanceof Error && error.name === 'CacheError') return { outcome: 'failed' };
  throw error;
}

function answerOf({ value, servedBy, cas }: Reading & { cas?: bigint | null }): Answer {
  const isHit = servedBy === 'switch';
  if (!value) return { outcome: 'absent', isHit };
  return { outcome: 'found', value: value.toString('latin1'), isHit, cas: cas ?? undefined };
}

export class LibraryClient implements Client {
  constructor(
    readonly name: string,
    protected cache: CacheClient,
    readonly deployment = 0,
  ) {}

  connect(): Promise<boolean> {
    return Promise.resolve(true);
  }

  get(keys: readonly string[]): Promise<Answer[]> {
    return Promise.all(keys.map((key) => this.cache.get(key).then(answerOf, failure)));
  }

  gets(key: string): Promise<Answer> {
    return this.cache.gets(key).then(answerOf, failure);
  }

  async write(kind: WriteKind, key: string, value: string): Promise<Fate> {
    try {
      if (kind === 'delete') await this.cache.delete(key);
      else if (!(await this.cache.set(key, value, { only: CONDITIONS[kind] })))
        return { outcome: 'not stored' };
      return { outcome: 'acknowledged' };
    } catch (error) {
      return failure(error);
    }
  }

  cas(key: string, value: string, number: bigint): Promise<Fate> {
    return this.cache
      .cas(key, value, number)
      .then((result) => ({ outcome: CAS_OUTCOMES[result] }), failure);
  }

  incr(key: string, step: bigint): Promise<Count> {
    const countOf = (sum: bigint | null): Count =>
      sum === null ? { outcome: 'not stored' } : { outcome: 'acknowledged', sum };
    return this.cache.incr(key, step).then(countOf, failure);
  }

  close(): void {
    this.cache.close();
  }
}

/** It takes up a new cache address between two operations, which may be before the backends have. */
export class FollowingClient extends LibraryClient {
  private reconnect?: () => Promise<void>;

  static async open(name: string, deployment: Configured, given: CacheOptions): Promise<Client> {
    const options = { ...given, writeKey: deployment.writeKey };
    let address = deployment.cache;
    const client = new FollowingClient(name, await CacheClient.connect(address, options));
    client.reconnect = async () => {
      if (address === deployment.cache) return;
      client.close();
      client.cache = await CacheClient.connect((address = deployment.cache), options);
    };
    return client;
  }

  override async connect(): Promise<boolean> {
    await this.reconnect?.();
    return true;
  }
}
