import { type Fault, linger } from './fault.js';
import { pidOf } from './processes.js';

/** Has every Node process that starts from now on load the faults that work from inside it. */
export function preloadFaults(): void {
  for (const file of ['wrong-clock.js', 'echoing.js']) {
    const flag = `--import=${new URL(file, import.meta.url).href}`;
    const { NODE_OPTIONS = '' } = process.env;
    if (!NODE_OPTIONS.includes(flag)) process.env.NODE_OPTIONS = `${NODE_OPTIONS} ${flag}`;
  }
}

export const echoReplies: Fault = async (scene) => {
  scene.system.send(await pidOf(scene, 'backend'), 'SIGURG');
  await linger(scene);
  return true;
};

/** The clock stays wrong until its next step. */
export function clockFaults(parts: readonly string[]): Record<string, Fault> {
  const faults: Record<string, Fault> = {};
  for (const part of parts)
    faults[`step ${part}’s clock`] = async (scene) => {
      scene.system.send(await pidOf(scene, part), 'SIGWINCH');
      await linger(scene);
      return true;
    };
  return faults;
}
