import { range } from '../../../common/arrays.js';
import type { Output, Step } from './steps.js';

/** Frames in hexadecimal, in order within each port. No switch keeps an order between ports. */
export type Outputs = Partial<Record<string, string[]>>;

export function byPort(outputs: Iterable<Output>): Outputs {
  const frames: Outputs = {};
  for (const [port, frame] of outputs) (frames[port] ??= []).push(frame.toString('hex'));
  return frames;
}

export function expectedOutputs(steps: readonly Step[]): Outputs {
  return byPort(steps.flatMap((step) => ('outputs' in step ? step.outputs : [])));
}

/** One for each frame that is wrong, missing or extra. */
export function differences(actual: Outputs, expected: Outputs): string[] {
  return Object.keys({ ...expected, ...actual }).flatMap((port) => {
    const [got = [], wanted = []] = [actual[port], expected[port]];
    return range(Math.max(got.length, wanted.length))
      .filter((at) => got[at] !== wanted[at])
      .map(
        (at) =>
          `frame ${at} of port ${port}\n  expected ${wanted.at(at) ?? 'none'}\n  got      ${got.at(at) ?? 'none'}`,
      );
  });
}
