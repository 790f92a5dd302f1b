import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { sum } from '../../../common/arrays.js';
import { choose, InputError, messageOf } from '../../../common/errors.js';
import { EVENTS } from '../../../controlplane/controller/entries.js';
import { PROFILES } from '../../../p4/profiles.js';
import { type Program, readProgram } from '../../../p4/program.js';
import { sourceDigest } from '../../../p4/source.js';
import { differences, expectedOutputs } from './outputs.js';
import { writeRecording } from './recording.js';
import { RECORDED_RUN, runsFor } from './runs.js';
import { type Script, writeScript } from './script.js';
import { type Observed, runOnModel } from './tofino-lab.js';
import { startModel } from './tofino-model.js';

/** `make tofino-test`. Each argument is a build's folder, named for its profile. */

const SHOWN_DIFFERENCES = 3;
const total = { packets: 0, differences: 0 };

async function readBuild(folder: string): Promise<Program> {
  const profile = choose(PROFILES, basename(folder), 'profile');
  const program = await readProgram(folder);
  if (
    program.sourceDigest !== sourceDigest(profile) ||
    !isDeepStrictEqual(program.options, profile)
  )
    throw new InputError(`${folder} is not a build of today’s source and profile; run make tofino`);
  return program;
}

function compare({ outputs, events }: Observed, { steps, events: expected }: Script): string[] {
  const miscounts = EVENTS.flatMap((name, cell) =>
    events[cell] === expected[cell]
      ? []
      : [`${name}: expected ${expected[cell]}, counted ${events[cell]}`],
  );
  return [...differences(outputs, expectedOutputs(steps)), ...miscounts];
}

/** The recording is kept only if every run agrees, so that CI cannot pass on a build that failed. */
async function check(program: Program): Promise<void> {
  const { folder, options, sourceDigest: built } = program;
  const before = total.differences;
  const observed: Record<string, Observed> = {};
  for (const [name, run] of Object.entries(runsFor(options))) {
    const script = writeScript(options, run);
    observed[name] = await runOnModel(program, script.steps, run.headStart);
    const found = compare(observed[name], script);
    const packets = script.steps.filter((step) => 'frame' in step).length;
    const { events, references } = script;
    const longKeyHits = sum(references.map(({ reached }) => reached.longKeyHits));
    const hits = `${events[EVENTS.indexOf('hits')]} hits${options.compact ? '' : `, ${longKeyHits} on long keys`}`;
    const refills = sum(references.map(({ refilling }) => refilling.refills));
    console.log(
      `${basename(folder)}, ${name}: ${packets} packets (${hits}, ${refills} refills), ${found.length} differences`,
    );
    for (const difference of found.slice(0, SHOWN_DIFFERENCES)) console.log(difference);
    total.packets += packets;
    total.differences += found.length;
    if (found.length > 0) break;
  }
  if (total.differences === before)
    await writeRecording(basename(folder), {
      options,
      sourceDigest: built,
      ...observed[RECORDED_RUN],
      settings: writeScript(options, runsFor(options)[RECORDED_RUN]).settings,
    });
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
try {
  const folders = process.argv.slice(2);
  if (folders.length === 0) throw new InputError('name at least one build');
  for (const program of await Promise.all(folders.map(readBuild))) {
    const model = await startModel(program.options);
    await Promise.race([check(program), model.failure]).finally(model.stop);
  }
  console.log(`${total.packets} packets, ${total.differences} differences`);
  if (total.differences > 0) process.exitCode = 1;
} catch (error) {
  console.error(`tofino-test: ${messageOf(error)}`);
  process.exitCode = error instanceof InputError ? 2 : 1;
}
