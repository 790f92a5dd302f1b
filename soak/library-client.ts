import { type CacheClient, CacheError } from '../kv/index.js';
import type { Client, Fate } from './client.js';
import type { Answer, WriteKind } from './operations.js';

const CONDITIONS = { set: undefined, add: 'absent', replace: 'present' } as const;

function failure(error: unknown): { outcome: 'failed' } {
  if (error instanceof CacheError) return { outcome: 'failed' };
  throw error;
}

export class LibraryClient implements Client {
  constructor(
    readonly name: string,
    private readonly cache: CacheClient,
  ) {}

  connect(): Promise<boolean> {
    return Promise.resolve(true);
  }

  get(keys: readonly string[]): Promise<Answer[]> {
    return Promise.all(keys.map((key) => this.getOne(key)));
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

  close(): void {
    this.cache.close();
  }

  private getOne(key: string): Promise<Answer> {
    return this.cache.get(key).then(({ value, servedBy }): Answer => {
      if (!value) return { outcome: 'absent' };
      return { outcome: 'found', value: value.toString('latin1'), isHit: servedBy === 'switch' };
    }, failure);
  }
}
