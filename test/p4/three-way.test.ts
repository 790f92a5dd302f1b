import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { startBmv2Lab } from '../../bench/bmv2-lab.js';
import { EmbeddedLab, pipelineIn } from '../../bench/lab.js';
import { differences, expectedOutputs } from '../../conformance/outputs.js';
import { shortOf, writeScript } from '../../conformance/script.js';
import { buildOptions, DEFAULT_BUILD } from '../../p4/build-options.js';
import { compileForBmv2 } from '../../p4/compile-bmv2.js';
import { BUNDLED_BUILD, readProgram } from '../../p4/program.js';
import { sourceDigest } from '../../p4/source.js';
import { CLOCK_START, GHOST_BONUS } from '../../p4/scores.js';
import { ROOT, scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';
import { play } from './play.js';

function expectSame(actual, expected) {
  expect(differences(actual, expected).slice(0, 1)).toEqual([]);
}

async function checkEmbedded({ steps, reference }, pipeline, prepare = undefined) {
  const lab = new EmbeddedLab(pipeline);
  const { registers, counters } = lab.device.pipeline;
  prepare?.(registers);
  expectSame(await play(steps, lab), expectedOutputs(steps));
  const { ways, buckets, scores, now } = reference.array;
  for (let way = 0; way < ways; way++) {
    const modelled = Uint32Array.from(
      { length: buckets },
      (_, bucket) => scores[bucket * ways + way],
    );
    expect(registers.get(`SquidIngress.way${way}.scores`).slice(0, buckets)).toEqual(modelled);
  }
  const { ghosts } = reference.array;
  if (ghosts) expect([...registers.get('ghosts').slice(0, ghosts.length)]).toEqual([...ghosts]);
  expect(registers.get('stripes')).toEqual(reference.stripes);
  expect(registers.get('clock')[0]).toBe((now - CLOCK_START) >>> 0);
  expect([...counters.get('events').packets]).toEqual(reference.events);
  // The script must have reached every outcome.
  expect(Math.min(...reference.events)).toBeGreaterThan(0);
}

async function onBmv2(steps, pipeline) {
  const lab = await startBmv2Lab(pipeline);
  onTestFinished(() => lab.close());
  return play(steps, lab);
}

const LONG = { packets: 105_000 };

it('gives the model’s replies and registers on the embedded switch', async () => {
  const script = writeScript(DEFAULT_BUILD, LONG);
  await checkEmbedded(script, await pipelineIn());
  expect(Math.min(...Object.values(script.reference.reached))).toBeGreaterThan(100);
});

itWith('simple_switch_grpc')('gives the same on BMv2', async () => {
  const { steps } = writeScript(DEFAULT_BUILD, LONG);
  expectSame(await onBmv2(steps, await pipelineIn()), expectedOutputs(steps));
});

it.each([2 ** 31, 2 ** 32])('goes on as before when the clock passes %d', async (edge) => {
  const headStart = shortOf(edge, GHOST_BONUS);
  const script = writeScript(DEFAULT_BUILD, { packets: 20_000, headStart });
  const { history, settings } = script.reference.array;
  expect(history.misses * settings.tick).toBeGreaterThan(GHOST_BONUS);
  await checkEmbedded(script, await pipelineIn(), (registers) => {
    registers.get('clock')[0] = headStart;
    for (const [name, cells] of registers) if (name.endsWith('.scores')) cells.fill(headStart);
  });
  const unwrapped = writeScript(DEFAULT_BUILD, { packets: 20_000 });
  expect(script.reference.array.keys).toEqual(unwrapped.reference.array.keys);
});

for (const options of [
  { rule: 'paper', ways: 3, valueBytes: 32 },
  { rule: 'flat', ways: 12, compact: true },
  { rule: 'capped', ways: 2 },
  { rule: 'ghost', ways: 3, compact: true },
]) {
  itWith('p4c-bm2-ss', 'simple_switch_grpc')(
    `agrees three ways when built with ${JSON.stringify(options)}`,
    async () => {
      const build = buildOptions({ ...options, buckets: 32 });
      const folder = join(scratch, options.rule);
      await compileForBmv2(build, folder);
      const script = writeScript(build, { packets: 15_000, buckets: 32 });
      await checkEmbedded(script, await pipelineIn(folder));
      expectSame(
        await onBmv2(script.steps, await pipelineIn(folder)),
        expectedOutputs(script.steps),
      );
    },
  );
}

it('gives a recording of BMv2’s replies on the embedded switch', async () => {
  const path = join(ROOT, 'test/fixtures/bmv2-replies.json.gz');
  const { steps } = writeScript(DEFAULT_BUILD, { packets: 800, buckets: 5, flushEvery: 200 });
  if (process.env.P4SQUID_RECORD)
    writeFileSync(path, gzipSync(JSON.stringify(await onBmv2(steps, await pipelineIn()))));
  expectSame(
    await play(steps, new EmbeddedLab(await pipelineIn())),
    JSON.parse(gunzipSync(readFileSync(path))),
  );
});

it('ships a build of the current source, with no local path in it', async () => {
  const { options, sourceDigest: built } = await readProgram();
  expect({ options, built }, 'run make p4').toEqual({
    options: DEFAULT_BUILD,
    built: sourceDigest(DEFAULT_BUILD),
  });
  expect(readFileSync(join(BUNDLED_BUILD, 'squid.json'), 'utf8')).not.toMatch(/"\/\w|source_info/);
});
