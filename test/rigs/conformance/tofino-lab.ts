import { cp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { readJsonFile, withScratchFolder } from '../../../common/files.js';
import { validate } from '../../../common/validate.js';
import { type Blueprint, loadBlueprint } from '../../../controlplane/controller/blueprint.js';
import { readCounters } from '../../../controlplane/controller/counters.js';
import { contentsOf, EVENTS } from '../../../controlplane/controller/entries.js';
import { P4RuntimeClient } from '../../../controlplane/p4runtime/client.js';
import { type Program, TOFINO_FILES } from '../../../p4/program.js';
import { cabledLab } from './cabled-lab.js';
import { labFor } from './network.js';
import type { Outputs } from './outputs.js';
import { play } from './play.js';
import type { Step } from './steps.js';

/** The driver takes minutes to start on a busy machine. */
const PATIENCE_MS = 600_000;

const CONTEXT = z.looseObject({
  tables: z.array(
    z.looseObject({
      name: z.string(),
      initial_value_lo: z.number().optional(),
      initial_value_hi: z.number().optional(),
    }),
  ),
});

export interface Observed {
  outputs: Outputs;
  /** The cells of the events counter. */
  events: number[];
}

/**
 * The driver's P4Runtime cannot write registers, but it starts them at what context.json says. So
 * the head start goes there, on the clock and on every score.
 */
async function giveHeadStart(folder: string, headStart: number): Promise<void> {
  const path = join(folder, TOFINO_FILES.context);
  const context = validate(CONTEXT, await readJsonFile(path), path);
  for (const table of context.tables) {
    const { name, initial_value_lo: low = 0, initial_value_hi: high = 0 } = table;
    if (/\.(clock|scores)$/.test(name)) table.initial_value_lo = (low + headStart) | 0;
    if (name.endsWith('.slots')) table.initial_value_hi = (high + headStart) | 0;
  }
  await writeFile(path, JSON.stringify(context));
}

function blueprintOf({ folder, options }: Program, headStart: number): Promise<Blueprint> {
  return withScratchFolder(async (copy) => {
    await cp(folder, copy, { recursive: true });
    if (headStart) await giveHeadStart(copy, headStart);
    return loadBlueprint({ ...labFor(options).config, program: copy });
  });
}

/** Pushes a build through the running driver, with the controller's entries, and plays the steps. */
export async function runOnModel(
  program: Program,
  steps: readonly Step[],
  headStart = 0,
): Promise<Observed> {
  const blueprint = await blueprintOf(program, headStart);
  const { config, dialect } = blueprint;
  const client = new P4RuntimeClient({ ...blueprint.client, deadlineMs: 60_000 });
  const lab = cabledLab(client, config);
  try {
    await client.whenPrimary(AbortSignal.timeout(PATIENCE_MS));
    await client.pushPipeline(blueprint.pipeline);
    for (const [collection, wanted] of contentsOf(config, dialect))
      await client.sync(collection, wanted, () => false);
    // One at a time, since the model keeps no order between its ports.
    const outputs = await play(steps, lab, 0);
    const counters = await readCounters(client, dialect);
    return { outputs, events: EVENTS.map((event) => counters[event]) };
  } finally {
    await lab.close();
  }
}
