import { setTimeout as sleep } from 'node:timers/promises';
import { demand } from '../waiting.js';
import { type Fault, linger, type Scene } from './fault.js';

/** For every application to turn to `incr`, to have one waiting, or for a backend to apply them all. */
const BACKLOG_MS = 100;

async function pidOf({ system, signal }: Scene, part: string): Promise<number | undefined> {
  await demand(`the ${part} to restart`, () => system.pids()[part] !== undefined, signal);
  return system.pids()[part];
}

export async function kill(scene: Scene, part: string): Promise<void> {
  const { system, recorder, signal } = scene;
  const pid = await pidOf(scene, part);
  const die = (): Promise<void> => {
    system.send(pid, 'SIGKILL');
    return demand(`the ${part} to die`, () => system.pids()[part] !== pid, signal);
  };
  await (part === system.store.volatilePart ? recorder.loseData(die) : die());
}

async function pause(scene: Scene, part: string): Promise<void> {
  const pid = await pidOf(scene, part);
  scene.system.send(pid, 'SIGSTOP');
  await linger(scene);
  scene.system.send(pid, 'SIGCONT');
}

/** Leaves writes applied, unanswered and forgotten, which is when a retry could apply one twice. */
async function loseReplies(scene: Scene): Promise<boolean> {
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

export function processFaults(parts: readonly string[]): Record<string, Fault> {
  const faults: Record<string, Fault> = { 'lose replies and kill backend': loseReplies };
  for (const part of parts) {
    for (const [name, act] of Object.entries({ kill, pause }))
      faults[`${name} ${part}`] = (scene) => act(scene, part).then(() => true);
  }
  return faults;
}
