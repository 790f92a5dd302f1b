import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../../../sketches/random.js';
import type { Counters } from '../counters.js';
import type { Recorder } from '../recorder.js';

/** Starts the names of the second deployment's parts. */
export const SECOND = 'second ';

export type SoakTarget = 'embedded' | 'xdp';

/** What a fault may see of the running system, and do to it. */
export interface Subject {
  readonly target: SoakTarget;
  readonly setup: { volatilePart?: string };
  readonly deployments: { cache: string }[];
  pids(): Record<string, number | undefined>;
  send(pid: number | undefined, signal: NodeJS.Signals): void;
}

export interface Scene {
  system: Subject;
  recorder: Recorder;
  counters: Counters;
  /** The one that the fault is for, with its store. */
  backend: number;
  random: Random;
  signal: AbortSignal;
}

/** Resolves when it has ended, to whether it found anything to act on. */
export type Fault = (scene: Scene) => Promise<boolean>;

/** One backend's store, and the faults that are its own. */
export interface Store {
  url: string;
  faults?: Record<string, Fault>;
}

export interface FaultRecord {
  kind: string;
  place: string;
  start: number;
  end: number;
}

/** Most outlast only the shortest time-outs. Some outlast a write's lifetime, and a few everything. */
export function linger({ random, signal }: Scene): Promise<void> {
  const luck = random.fraction();
  const leastMs = luck < 0.01 ? 5000 : luck < 0.15 ? 1100 : 20;
  return sleep(leastMs + random.below(500), undefined, { signal });
}

/** A condition that holds once the backend has acknowledged that many more writes. */
export function moreAcknowledged(
  recorder: Recorder,
  count: number,
  backend: number,
  deployment = 0,
): () => boolean {
  const target = recorder.acknowledgedBy(backend, deployment) + count;
  return () => recorder.acknowledgedBy(backend, deployment) >= target;
}

/** Faults that wait for each other. */
export function oneAtATime(
  acts: Record<string, (scene: Scene) => Promise<void>>,
): Record<string, Fault> {
  let last = Promise.resolve(true);
  const faults: Record<string, Fault> = {};
  for (const [kind, act] of Object.entries(acts))
    faults[kind] = (scene) => (last = last.then(() => act(scene)).then(() => true));
  return faults;
}
