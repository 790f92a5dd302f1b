import type { ParameterTable, Values } from '../common/parameters.js';
import type { EventQueue } from './event-queue.js';
import type { Future } from './future.js';
import type { KeyHashes } from './key-hashes.js';
import type { Timing } from './timing.js';

export const HIT = -1;
/** The ticket of a policy that decides nothing until the reply comes. */
export const MISS = 0;

/** The most requests that a policy is told of at once. */
export const PREFETCHED = 256;

/** A cache over keys numbered from 0. */
export interface Policy {
  /** Called before any key of this number or above is used. */
  reserve(keyCount: number): void;
  /** These requests come next, so it may bring what they need into the processor's cache. */
  prefetch?(requests: Int32Array, from: number, to: number): void;
  /** Returns HIT, or a ticket of 0 or more that the backend's reply brings to `fill`. */
  read(key: number): number;
  /**
   * The reply to a miss. With delays, an earlier reply may have brought the key already. `weight` is
   * 1 in a cache of slots, and from 1 to the cache's size in one of bytes.
   */
  fill(key: number, ticket: number, weight: number): void;
  /** A write, or the key's expiry. */
  remove(key: number): void;
  /** The weight that a cached key came in with. A policy that `takesBytes` has this. */
  weightOf?(key: number): number;
  readonly waterLevel?: WaterLevelReport;
}

/** What a policy with a water level has done since the warm-up ended. */
export interface WaterLevelReport {
  /** How far the level is behind the clock, in ticks. */
  readonly depth?: number;
  readonly tally: ControlTally;
}

export class ControlTally {
  rounds = 0;
  messages = 0;
  rankErrorSum = 0;
  rankErrors = 0;

  /** The paper's |r̂ − r| / r, where r slots should be above water and r̂ are. */
  addRankError(aboveWater: number, wanted: number): void {
    this.rankErrorSum += Math.abs(aboveWater - wanted) / Math.max(1, wanted);
    this.rankErrors++;
  }

  reset(): void {
    this.rounds = this.messages = this.rankErrorSum = this.rankErrors = 0;
  }
}

export interface Capacity {
  size: number;
  /** Whether `size` counts bytes, and not slots. */
  inBytes?: boolean;
}

export interface PolicyContext extends Capacity {
  seed: number;
  timing: Timing;
  events: EventQueue;
  /** Filled in for policies that need `hashes`. */
  hashes: KeyHashes;
  /** Filled in for policies that need `future`. */
  future: Future;
}

export interface PolicyType<P extends ParameterTable = ParameterTable> {
  summary: string;
  /** A plug-in's name for itself. */
  name?: string;
  parameters: P;
  needs?: 'hashes' | 'future';
  /** Whether it can be sized in bytes. */
  takesBytes?: boolean;
  /** Throws on parameters that do not go together. */
  check?(values: Values<P>): void;
  create(context: PolicyContext, values: Values<P>): Policy;
}

export function policyType<P extends ParameterTable>(type: PolicyType<P>): PolicyType {
  return type;
}

/** A policy that can name its next victim, so that an admission filter can overrule it. */
export interface Evictor extends Policy {
  readonly full: boolean;
  has(key: number): boolean;
  victim(): number;
  /** Called when TinyLFU halves its counts. */
  halveCounts?(): void;
}
