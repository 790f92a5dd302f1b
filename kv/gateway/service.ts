import { Status } from '../../p4/wire.js';
import { type Cluster, tooLarge } from '../client/cluster.js';
import type { Edit } from '../wire/edit.js';
import { CacheError } from '../client/errors.js';
import type { Signal } from '../client/exchange.js';
import { MAX_VALUE_BYTES } from '../wire/item.js';
import type { Answer } from '../client/remote-backend.js';
import type { Turn } from './job.js';
import type { GatewayMetrics } from './metrics.js';
import type { GatewayStatistics } from './statistics.js';

/** An expiry up to this is in seconds from now; past it, in Unix seconds. */
const MAX_RELATIVE_EXPIRY = 30 * 24 * 3600;
const COUNTED = { delete: 'delete', increment: 'incr', decrement: 'decr', touch: 'touch' } as const;

/** The nearest whole second, so that an expiry is out by half a second at most. */
export function now(): number {
  return Math.round(Date.now() / 1000);
}

/** From memcached's form to Unix seconds. */
export function expiryOf(given: number): number {
  if (given < 0) return 1;
  return given === 0 || given > MAX_RELATIVE_EXPIRY ? given : now() + given;
}

/** A large item is fetched only when the client has room for it. */
export function loaded(answer: Answer, turn: Turn): Answer | Promise<Answer> {
  return answer.download ? turn.room().then(answer.download) : answer;
}

/** What the three protocols have in common: the cache, with memcached's habits and its counters. */
export class Service {
  constructor(
    private readonly cluster: Cluster,
    readonly statistics: GatewayStatistics,
    readonly metrics: GatewayMetrics,
    readonly mayFlush: boolean,
  ) {}

  async read(key: string, wantsCas: boolean, signal: Signal): Promise<Answer> {
    const { counts } = this.statistics;
    counts.cmd_get++;
    try {
      const answer = await this.cluster.read(Buffer.from(key, 'latin1'), { signal, wantsCas });
      if (answer.status !== Status.Ok) counts.get_misses++;
      else counts.get_hits++;
      if (answer.status === Status.Ok && answer.fromSwitch) counts.switch_hits++;
      return answer;
    } catch (error) {
      counts.get_errors++;
      this.metrics.onError(error);
      throw error;
    }
  }

  async edit(name: string, edit: Edit, wantsCas: boolean, signal: Signal): Promise<Answer> {
    const key = Buffer.from(name, 'latin1');
    this.statistics.counts.cmd_write++;
    try {
      const answer = await this.cluster.edit(key, edit, { signal, wantsCas });
      this.count(edit, answer.status);
      return answer;
    } catch (error) {
      this.metrics.onError(error);
      if (error instanceof CacheError && error.isStoreFull) await this.dropOld(key, edit, signal);
      throw error;
    }
  }

  /** For a command whose data was too long to keep. It always rejects. */
  async refuse(name: string, edit: Edit, bytes: number, signal: Signal): Promise<never> {
    await this.dropOld(Buffer.from(name, 'latin1'), edit, signal);
    throw tooLarge('value', bytes, MAX_VALUE_BYTES);
  }

  flush(delay: number, signal: Signal): Promise<void> {
    this.statistics.counts.cmd_flush++;
    return this.cluster.clear(delay > 0 ? expiryOf(delay) : undefined, signal);
  }

  /** Applications count on a refused `set` leaving no old value behind. */
  private async dropOld(key: Buffer, { verb, cas }: Edit, signal: Signal): Promise<void> {
    if (verb === 'set' && cas === undefined)
      await this.cluster.edit(key, { verb: 'delete' }, { signal });
  }

  private count({ verb, data, cas }: Edit, status: number): void {
    const { counts } = this.statistics;
    const outcome = status === Status.NotFound ? 'misses' : 'hits';
    if (data) counts.cmd_set++;
    if (verb === 'touch') counts.cmd_touch++;
    if (data && cas !== undefined)
      counts[`cas_${status === Status.Changed ? 'badval' : outcome}`]++;
    else if (verb in COUNTED) counts[`${COUNTED[verb as keyof typeof COUNTED]}_${outcome}`]++;
  }
}
