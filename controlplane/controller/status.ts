import type { EVENTS } from './entries.js';

export type Counters = Record<(typeof EVENTS)[number], number>;

export interface RoundReport {
  /** Only if several have a cache. Each has rounds of its own. */
  pipe?: number;
  /** Since the Unix epoch, in milliseconds. */
  finishedAt: number;
  milliseconds: number;
  /** How far the level is behind the clock, in ticks. */
  waterLevel: number;
  /** The share of slots that the controller chose to keep above water. */
  protectedShare: number;
  /** The sampled slots that are in use, on the level's scale. */
  ages: number[];
  emptySlots: number;
}

export interface ControllerStatus {
  state: 'connecting' | 'standby' | 'programming' | 'primary';
  switch: string;
  /** In all pipes. */
  slots: number;
  rule: string;
  /** Since this controller started. */
  rounds: number;
  lastRound?: RoundReport;
  /** Packets, since the pipeline was pushed. Only the primary reads them. */
  counters?: Counters;
  /** The latest trouble, until the controller is next primary. */
  problem?: string;
}
