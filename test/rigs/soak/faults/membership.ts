import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../../../common/arrays.js';
import type { Configured, Shape } from '../configured.js';
import { BACKENDS } from '../keys.js';
import { demand } from '../waiting.js';
import { type Fault, oneAtATime, type Scene } from './fault.js';

const MAX_GAP_MS = 300;

/** What three backends can make of three stores. The first is the one to start with. */
export function shapesOf([first, second, third]: readonly string[]): Record<string, Shape> {
  const two = [
    { store: first, name: 'first' },
    { store: second, name: 'second' },
  ];
  return {
    'retire third backend': [...two, { store: third, weight: 0 }],
    'add a store': [...two, { store: third }],
    'share a store': [...two, two[1]],
    'replace a backend': [two[0], { ...two[1], weight: 0 }, two[1]],
    'replace a store': [two[0], { ...two[1], weight: 0 }, { store: third, name: 'second' }],
    'retire first store': [{ ...two[0], weight: 0 }, two[1], { store: third, weight: 2 }],
  };
}

/** The parts hear of it in any order. Any key may become a miss, but none may go back. */
async function change(scene: Scene, deployment: Configured, shape: Shape): Promise<void> {
  const { recorder, random, signal } = scene;
  const tellAll = async (): Promise<void> => {
    await deployment.write(shape);
    for (const left = Object.keys(deployment.services); left.length > 0;) {
      const [part] = left.splice(random.below(left.length), 1);
      await demand(`the ${part} to restart`, () => deployment.reload(part), signal);
      await sleep(random.below(MAX_GAP_MS), undefined, { signal });
    }
    await demand('the backends to agree', () => deployment.isSettled(), signal);
  };
  const telling = Promise.resolve().then(tellAll);
  await Promise.all(range(BACKENDS).map((backend) => recorder.loseData(backend, () => telling)));
}

export function membershipFaults(deployment: Configured, stores: string[]): Record<string, Fault> {
  const acts = Object.entries(shapesOf(stores)).map(
    ([kind, shape]) => [kind, (scene: Scene) => change(scene, deployment, shape)] as const,
  );
  return oneAtATime(Object.fromEntries(acts));
}
