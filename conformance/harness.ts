import { readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { readJsonFile, withScratchFolder } from '../common/files.js';
import { requireTool, runTool } from '../common/tools.js';
import { EVENTS } from '../controlplane/controller/entries.js';
import type { BuildOptions } from '../p4/build-options.js';
import { type Program, TOFINO_FILES } from '../p4/program.js';
import { harnessScript, labPort } from './harness-script.js';
import { byPort, type Outputs } from './outputs.js';
import type { Output, Step } from './script.js';

export interface Observed {
  outputs: Outputs;
  /** The cells of the events counter. */
  events: number[];
}

export function harnessFor({ target }: BuildOptions): string {
  return requireTool(`${target}_test_harness`, 'see "The harness" in docs/tofino.md');
}

/** The harness says nothing of a cell whose memory was never written. */
function countIn(report: string, cell: number): number {
  return Number(new RegExp(`\\(physical ${cell}\\): packets=(\\d+)`).exec(report)?.[1] ?? 0);
}

/** Loads a Tofino build into Intel's model of its chip, and plays the steps. */
export function runOnModel(
  { folder, options }: Program,
  steps: readonly Step[],
  headStart = 0,
): Promise<Observed> {
  const [binary, context] = [`${options.target}.bin`, TOFINO_FILES.context].map((file) =>
    resolve(folder, file),
  );
  return withScratchFolder(async (scratch) => {
    const [script, log] = ['steps.stf', 'frames.log'].map((file) => join(scratch, file));
    await writeFile(script, harnessScript(steps, await readJsonFile(context), headStart));
    const flags = ['-l0', binary, '-l0', context, '--observation-log', log];
    const { stdout } = await runTool(harnessFor(options), [...flags, script], { cwd: scratch });
    const lines = (await readFile(log, 'utf8')).matchAll(/^(\d+) (\w+)$/gm);
    return {
      outputs: byPort(
        Array.from(lines, ([, port, frame]): Output => [
          labPort(Number(port)),
          Buffer.from(frame, 'hex'),
        ]),
      ),
      events: EVENTS.map((_, cell) => countIn(stdout, cell)),
    };
  });
}
