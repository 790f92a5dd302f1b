import { sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { checkInteger, checkNumber } from '../../common/numbers.js';
import { ControlTally, type Policy, type PolicyContext, type WaterLevelReport } from '../policy.js';
import type { ConfiguredPolicy } from '../registry.js';
import { isWrite, keyOf } from '../requests.js';
import type { Layout, PipeTraffic } from '../results.js';
import { backendOf, BACKENDS_RANGE } from './load.js';

const MAX_PIPES = 4;

/** Returns the number of backends, which a layout implies. */
export function checkLayout(options: Layout & { backends?: number }): number | undefined {
  const { pipes, clients, backends } = options;
  if (clients && !pipes) throw new InputError('--clients needs --pipes; give both, or neither');
  if (!pipes) return backends;
  checkInteger(pipes.length, 'the number of pipes', { min: 1, max: MAX_PIPES });
  for (const count of pipes)
    checkInteger(count, 'a pipe’s backends', { ...BACKENDS_RANGE, min: 0 });
  const total = sum(pipes);
  if (total === 0) throw new InputError('--pipes has no backend; put one in some pipe');
  if (backends !== undefined && backends !== total)
    throw new InputError(
      `--pipes adds up to ${total}, but --backends is ${backends}; leave out --backends`,
    );
  if (!clients) return total;
  if (clients.length !== pipes.length)
    throw new InputError(
      `--clients needs one share for each pipe: ${pipes.length}, not ${clients.length}`,
    );
  for (const share of clients) checkNumber(share, 'a share of the clients', { min: 0, max: 1e12 });
  if (sum(clients) === 0) throw new InputError('--clients are all 0; give some pipe a share');
  return total;
}

/** A cache for each pipe that has a backend. They share the engine's clock, so delays keep their length. */
export class Pipes implements Policy {
  /** By pipe, as are `counts`. */
  private readonly caches: (Policy | undefined)[];
  private readonly counts: { requests: number; writes: number; hits: number }[];
  private readonly pipeOfBackend: number[];

  constructor(
    policy: ConfiguredPolicy,
    private readonly context: PolicyContext,
    backends: readonly number[],
    private readonly clients: readonly number[] = backends.map(() => 1),
  ) {
    this.pipeOfBackend = backends.flatMap((count, pipe) => Array<number>(count).fill(pipe));
    this.counts = backends.map(() => ({ requests: 0, writes: 0, hits: 0 }));
    this.caches = backends.map((count, pipe) => {
      if (count === 0) return undefined;
      const future = context.future.only((key) => this.pipeOf(key) === pipe);
      return policy.create({ ...context, future });
    });
  }

  /** The controllers' work added up, and the mean of their levels. It is a copy, so `reset` clears theirs. */
  get waterLevel(): WaterLevelReport | undefined {
    const levels = this.caches.flatMap((cache) => cache?.waterLevel ?? []);
    if (levels.length === 0) return undefined;
    const tally = new ControlTally();
    for (const field of ['rounds', 'messages', 'rankErrorSum', 'rankErrors'] as const)
      tally[field] = sum(levels.map((level) => level.tally[field]));
    const depths = levels.flatMap((level) => level.depth ?? []);
    return { tally, depth: depths.length > 0 ? sum(depths) / depths.length : undefined };
  }

  reserve(keyCount: number): void {
    for (const cache of this.caches) cache?.reserve(keyCount);
  }

  read(key: number): number {
    return this.cacheOf(key).read(key);
  }

  fill(key: number, ticket: number, weight: number): void {
    this.cacheOf(key).fill(key, ticket, weight);
  }

  remove(key: number): void {
    this.cacheOf(key).remove(key);
  }

  weightOf(key: number): number {
    return this.cacheOf(key).weightOf?.(key) ?? 1;
  }

  count(request: number, isHit: boolean): void {
    const counts = this.counts[this.pipeOf(keyOf(request))];
    if (isWrite(request)) counts.writes++;
    else counts.requests++;
    if (isHit) counts.hits++;
  }

  reset(): void {
    for (const counts of this.counts) counts.requests = counts.writes = counts.hits = 0;
    for (const cache of this.caches) cache?.waterLevel?.tally.reset();
  }

  /** Where a request enters does not depend on its key, so the shares need no random draws. */
  summary(): PipeTraffic {
    const owned = this.counts.map(({ requests, writes }) => requests + writes);
    // A packet reaches another pipe's ingress only through that pipe's recirculation port.
    const carried = owned.map(
      (count, pipe) => count * (1 - this.clients[pipe] / sum(this.clients)),
    );
    return {
      byPipe: this.counts.map((counts) => ({
        ...counts,
        ...(counts.requests > 0 && { hitRatio: counts.hits / counts.requests }),
      })),
      recirculated: sum(carried) / sum(owned),
      busiestPort: Math.max(...carried) / sum(owned),
    };
  }

  private pipeOf(key: number): number {
    const { pipeOfBackend, context } = this;
    return pipeOfBackend[backendOf(context.hashes.values[key], pipeOfBackend.length)];
  }

  private cacheOf(key: number): Policy {
    return this.caches[this.pipeOf(key)] as Policy;
  }
}
