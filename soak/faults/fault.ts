import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../sketches/random.js';
import type { Counters } from '../counters.js';
import type { Recorder } from '../recorder.js';
import type { System } from '../system.js';

export interface Scene {
  system: System;
  recorder: Recorder;
  counters: Counters;
  random: Random;
  signal: AbortSignal;
}

/** Resolves when it has ended, to whether it found anything to act on. */
export type Fault = (scene: Scene) => Promise<boolean>;

export interface FaultRecord {
  kind: string;
  start: number;
  end: number;
}

/** Most outlast only the shortest time-outs. Some outlast a write's lifetime, and a few everything. */
export function linger({ random, signal }: Scene): Promise<void> {
  const luck = random.fraction();
  const leastMs = luck < 0.01 ? 5000 : luck < 0.15 ? 1100 : 20;
  return sleep(leastMs + random.below(500), undefined, { signal });
}

/** A condition that holds once that many more writes have been acknowledged. */
export function moreAcknowledged({ writes }: Recorder, count: number): () => boolean {
  const target = writes.of('acknowledged') + count;
  return () => writes.of('acknowledged') >= target;
}
