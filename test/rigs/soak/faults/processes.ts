import { setTimeout as sleep } from 'node:timers/promises';
import { demand } from '../waiting.js';
import { type Fault, linger, type Scene, SECOND } from './fault.js';

/** For every application to turn to `incr`, to have one waiting, or for a backend to apply them all. */
const BACKLOG_MS = 100;
/** From when a store's server listens again until the switch serves nothing that was lost. */
const FORGETTING_MS = 2000;

function nameOf({ backend }: Scene, part: string): string {
  return part === 'backend' || part === 'store' ? `${part}${backend}` : part;
}

export async function pidOf(scene: Scene, part: string): Promise<number | undefined> {
  const pid = (): number | undefined => scene.system.pids()[nameOf(scene, part)];
  await demand(`the ${part} to restart`, () => pid() !== undefined, scene.signal);
  return pid();
}

/** If the data went with it, resolves to what `loseData` does. */
export async function kill(
  scene: Scene,
  part: string,
  how: NodeJS.Signals = 'SIGKILL',
): Promise<(() => void) | undefined> {
  const { system, recorder, backend, signal } = scene;
  const pid = await pidOf(scene, part);
  const die = (): Promise<void> => {
    system.send(pid, how);
    return demand(`the ${part} to die`, () => system.pids()[nameOf(scene, part)] !== pid, signal);
  };
  if (part === system.setup.volatilePart) return recorder.loseData(backend, die);
  await die();
  return undefined;
}

async function pause(scene: Scene, part: string): Promise<void> {
  const pid = await pidOf(scene, part);
  scene.system.send(pid, 'SIGSTOP');
  await linger(scene);
  scene.system.send(pid, 'SIGCONT');
}

/** Leaves writes applied, unanswered and forgotten, which is when a retry could apply one twice. */
export async function loseReplies(scene: Scene): Promise<boolean> {
  const { system, counters, signal } = scene;
  const pid = await pidOf(scene, 'backend');
  counters.isRush = true;
  await sleep(BACKLOG_MS, undefined, { signal });
  system.send(pid, 'SIGSTOP');
  await sleep(BACKLOG_MS, undefined, { signal });
  counters.isRush = false;
  await kill(scene, 'switch');
  system.send(pid, 'SIGCONT');
  await sleep(BACKLOG_MS, undefined, { signal });
  await kill(scene, 'backend');
  return true;
}

/** It must come alone, since a backend or a switch that is paused drops nothing. */
export const RESTART = 'restart store';

export function restartFault(listening: () => Promise<void>): Record<string, Fault> {
  const restart: Fault = async (scene) => {
    const { counters, signal } = scene;
    // Or new writes would displace the lost values before the time was up.
    counters.isRush = true;
    const forget = await kill(scene, 'store');
    await listening();
    await sleep(FORGETTING_MS, undefined, { signal });
    forget?.();
    counters.isRush = false;
    return true;
  };
  return { [RESTART]: restart };
}

/** The switch goes first, since without its backends it would hear of no writes. */
export async function killSecondDeployment(scene: Scene): Promise<boolean> {
  const first = `${SECOND}switch`;
  const others = Object.keys(scene.system.pids()).filter(
    (part) => part.startsWith(SECOND) && part !== first,
  );
  // An XDP program outlives a loader that is killed.
  await kill(scene, first, scene.system.target === 'xdp' ? 'SIGTERM' : 'SIGKILL');
  await Promise.all(others.map((part) => kill(scene, part)));
  return true;
}

export function processFaults(parts: readonly string[]): Record<string, Fault> {
  const faults: Record<string, Fault> = {};
  for (const part of parts) {
    for (const [name, act] of Object.entries({ kill, pause }))
      faults[`${name} ${part}`] = (scene) => act(scene, part).then(() => true);
  }
  return faults;
}
