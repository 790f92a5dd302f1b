import type { Access } from '../../common/key-queue.js';
import { Status } from '../../p4/wire.js';
import { type Cluster, tooLarge, type Work } from '../client/cluster.js';
import { CacheError } from '../client/errors.js';
import type { Answer } from '../client/remote-backend.js';
import { wantsRefresh } from '../wire/apply-edit.js';
import { type Edit, isBlindSet } from '../wire/edit.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import type { Output } from './job.js';
import type { GatewayMetrics } from './metrics.js';
import type { GatewayStatistics } from './statistics.js';

/** An expiry up to this is in seconds from now; past it, in Unix seconds. */
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;
const DELETE: Edit = { verb: 'delete' };

/** The nearest whole second, so that an expiry is out by half a second at most. */
export function now(): number {
  return Math.round(Date.now() / 1000);
}

/** From memcached's form to Unix seconds. */
export function expiryOf(given: number): number {
  if (given < 0) return 1;
  return given === 0 || given > MAX_RELATIVE_EXPIRY ? given : now() + given;
}

/** A large value is fetched only when the client has room for it. */
export function loaded(answer: Answer, output: Output): Answer | Promise<Answer> {
  const { large } = answer;
  return large ? output.room(large.bytes).then(() => large.download()) : answer;
}

/** What the three protocols have in common: the cache, with memcached's habits and its counters. */
export class Service {
  constructor(
    private readonly cluster: Cluster,
    readonly statistics: GatewayStatistics,
    private readonly metrics: GatewayMetrics,
    readonly mayFlush: boolean,
  ) {}

  read(name: string, wantsCas: boolean): Promise<Answer> {
    return this.reading(name, 'read', wantsCas, (backend, key, options) =>
      backend.read(key, options),
    );
  }

  /** A plain read if that is enough, so that the switch can answer it. */
  claim(name: string, edit: Edit, wantsCas: boolean): Promise<Answer> {
    const { expiresAt, createUntil, refreshBefore } = edit;
    const access = (expiresAt ?? createUntil ?? refreshBefore) === undefined ? 'read' : 'write';
    return this.reading(name, access, wantsCas, async (backend, key, options) => {
      const answer = expiresAt === undefined ? await backend.read(key, options) : undefined;
      const isDue = answer?.item
        ? wantsRefresh(answer.item, refreshBefore)
        : createUntil !== undefined;
      return answer && !isDue ? answer : backend.edit(key, edit, options);
    });
  }

  edit(name: string, edit: Edit, wantsCas: boolean): Promise<Answer> {
    const { cluster, statistics } = this;
    statistics.counts.cmd_write++;
    const access = isBlindSet(edit) && !wantsCas ? 'overwrite' : 'write';
    const editing = cluster.inOrder(name, access, { wantsCas }, async (backend, key, options) => {
      try {
        return await backend.edit(key, edit, options);
      } catch (error) {
        // Applications count on a refused `set` leaving no old value behind.
        if (error instanceof CacheError && error.isStoreFull && isBlindSet(edit))
          await backend.edit(key, DELETE, options);
        throw error;
      }
    });
    editing.then(({ status }) => statistics.countEdit(edit, status), this.onError);
    return editing;
  }

  /** For a command whose data was too long to keep. It always rejects. */
  async refuse(name: string, edit: Edit, bytes: number): Promise<never> {
    if (isBlindSet(edit))
      await this.cluster.inOrder(name, 'write', {}, (backend, key, options) =>
        backend.edit(key, DELETE, options),
      );
    throw tooLarge('value', bytes, MAX_VALUE_BYTES);
  }

  flush(delay: number): Promise<void> {
    this.statistics.counts.cmd_flush++;
    return this.cluster.clear(delay > 0 ? expiryOf(delay) : undefined);
  }

  private reading(name: string, access: Access, wantsCas: boolean, work: Work): Promise<Answer> {
    this.statistics.counts.cmd_get++;
    const reading = this.cluster.inOrder(name, access, { wantsCas }, work);
    reading.then(this.onRead, this.onReadError);
    return reading;
  }

  private readonly onRead = ({ status, fromSwitch }: Answer): void => {
    const { counts } = this.statistics;
    if (status !== Status.Ok) counts.get_misses++;
    else counts.get_hits++;
    if (status === Status.Ok && fromSwitch) counts.switch_hits++;
  };

  private readonly onError = (error: unknown): void => this.metrics.onError(error);

  private readonly onReadError = (error: unknown): void => {
    this.statistics.counts.get_errors++;
    this.onError(error);
  };
}
