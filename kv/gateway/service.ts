import type { Done } from '../../common/done.js';
import type { Access } from '../../common/key-queue.js';
import { Status } from '../../p4/wire.js';
import type { Answer } from '../client/answer.js';
import type { Cluster, Work } from '../client/cluster.js';
import { CacheError, tooLarge } from '../client/errors.js';
import { wantsRefresh } from '../wire/apply-edit.js';
import { type Edit, isBlindSet } from '../wire/edit.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import type { GatewayMetrics } from './metrics.js';
import type { GatewayStatistics } from './statistics.js';

/** An expiry up to this is in seconds from now; past it, in Unix seconds. */
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;
const DELETE: Edit = { verb: 'delete' };
const READ: Work = (backend, key, options, done) => backend.read(key, options, done);
const REMOVE: Work = (backend, key, options, done) => backend.edit(key, DELETE, options, done);

const MISS: Answer = { status: Status.NotFound, cas: 0n, fromSwitch: false };

/** Not for overload: a miss would send that load on to the database. */
function isDown(answer: Answer | Error): boolean {
  return answer instanceof CacheError && (answer.code === 'store' || answer.code === 'timeout');
}

/** The nearest whole second, so that an expiry is out by half a second at most. */
export function now(): number {
  return Math.round(Date.now() / 1000);
}

/** From memcached's form to Unix seconds. */
export function expiryOf(given: number): number {
  if (given < 0) return 1;
  return given === 0 || given > MAX_RELATIVE_EXPIRY ? given : now() + given;
}

/** What the three protocols have in common: the cache, with memcached's habits and its counters. */
export class Service {
  constructor(
    private readonly cluster: Cluster,
    readonly statistics: GatewayStatistics,
    readonly metrics: GatewayMetrics,
    readonly mayFlush: boolean,
    private readonly missesWhenDown = false,
  ) {}

  read(name: string, wantsCas: boolean, done: Done<Answer>): void {
    this.reading(name, 'read', wantsCas, READ, done);
  }

  /** A plain read if that is enough, so that the switch can answer it. */
  claim(name: string, edit: Edit, wantsCas: boolean, done: Done<Answer>): void {
    const { expiresAt, createUntil, refreshBefore } = edit;
    const access = (expiresAt ?? createUntil ?? refreshBefore) === undefined ? 'read' : 'write';
    const isDue = ({ item }: Answer): boolean =>
      item ? wantsRefresh(item, refreshBefore) : createUntil !== undefined;
    const work: Work = (backend, key, options, finish) => {
      if (expiresAt !== undefined) return backend.edit(key, edit, options, finish);
      backend.read(key, options, (answer) => {
        if (answer instanceof Error || !isDue(answer)) finish(answer);
        else backend.edit(key, edit, options, finish);
      });
    };
    this.reading(name, access, wantsCas, work, done);
  }

  edit(name: string, edit: Edit, wantsCas: boolean, done: Done<Answer>): void {
    const { cluster, statistics } = this;
    statistics.counts.cmd_write++;
    const access = isBlindSet(edit) && !wantsCas ? 'overwrite' : 'write';
    const work: Work = (backend, key, options, finish) =>
      backend.edit(key, edit, options, (answer) => {
        if (!(answer instanceof CacheError && answer.isStoreFull && isBlindSet(edit)))
          return finish(answer);
        // Applications count on a refused `set` leaving no old value behind.
        REMOVE(backend, key, options, (removal) =>
          finish(removal instanceof Error ? removal : answer),
        );
      });
    cluster.inOrder(name, access, { wantsCas }, work, (answer) => {
      if (answer instanceof Error) this.metrics.onError(answer);
      else statistics.countEdit(edit, answer.status);
      done(answer);
    });
  }

  /** For a command whose data was too long to keep. */
  refuse(name: string, edit: Edit, bytes: number, done: Done<never>): void {
    const error = tooLarge('value', bytes, MAX_VALUE_BYTES);
    if (!isBlindSet(edit)) return done(error);
    this.cluster.inOrder(name, 'write', {}, REMOVE, (removal) =>
      done(removal instanceof Error ? removal : error),
    );
  }

  flush(delay: number, done: Done<Answer>): void {
    this.statistics.counts.cmd_flush++;
    this.cluster.clear(delay > 0 ? expiryOf(delay) : undefined, {}, done);
  }

  private reading(
    name: string,
    access: Access,
    wantsCas: boolean,
    work: Work,
    done: Done<Answer>,
  ): void {
    this.statistics.counts.cmd_get++;
    this.cluster.inOrder(name, access, { wantsCas }, work, (answer) => {
      this.metrics.onRead(name, answer);
      this.statistics.countRead(answer);
      done(this.missesWhenDown && access === 'read' && isDown(answer) ? MISS : answer);
    });
  }
}
