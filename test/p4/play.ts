import { byPort } from '../../conformance/outputs.js';

const WINDOW = 40;
const LOST_AFTER_MS = 60_000;

/** Sends a script's steps to a lab's switch, and returns what came out. */
export async function play(steps, lab) {
  const seen = [];
  let outstanding = 0;
  let wake;
  lab.onOutput = (...output) => {
    seen.push(output);
    outstanding--;
    wake?.(true);
  };
  async function drainTo(limit) {
    while (outstanding > limit) {
      let timer;
      const arrived = await new Promise(
        (resolve) => (timer = setTimeout((wake = resolve), LOST_AFTER_MS, false)),
      );
      clearTimeout(timer);
      if (!arrived) throw new Error(`${outstanding} packets never came out`);
    }
  }
  for (const { settings, port, frame, outputs } of steps) {
    await drainTo(settings ? 0 : WINDOW);
    if (settings) {
      await lab.configure(settings);
      continue;
    }
    outstanding += outputs.length;
    lab.send(port, frame);
  }
  await drainTo(0);
  return byPort(seen);
}
