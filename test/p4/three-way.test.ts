import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { startBmv2Lab } from '../../bench/bmv2-lab.js';
import { EmbeddedLab, pipelineIn } from '../../bench/lab.js';
import { buildOptions, DEFAULT_BUILD } from '../../p4/build-options.js';
import { compileForBmv2 } from '../../p4/compile-bmv2.js';
import { BUNDLED_BUILD, readProgram, sourceDigest } from '../../p4/program.js';
import { CLOCK_START } from '../../p4/scores.js';
import { ROOT, scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';
import { expectedOutputs, play, writeScript } from './script.js';

function expectSame(actual, expected) {
  for (const [port, frames] of Object.entries(expected)) {
    const first = frames.findIndex((frame, at) => frame !== actual[port]?.[at]);
    if (first >= 0)
      expect(actual[port]?.[first], `frame ${first} of port ${port}`).toBe(frames[first]);
  }
  const counts = (byPort) => Object.entries(byPort).map(([port, frames]) => [port, frames.length]);
  expect(counts(actual)).toEqual(counts(expected));
}

async function checkEmbedded({ steps, model }, pipeline, prepare = undefined) {
  const lab = new EmbeddedLab(pipeline);
  const { registers, counters } = lab.device.pipeline;
  prepare?.(registers);
  expectSame(await play(steps, lab), expectedOutputs(steps));
  const { ways, buckets, scores, now } = model.array;
  for (let way = 0; way < ways; way++) {
    const modelled = Uint32Array.from(
      { length: buckets },
      (_, bucket) => scores[bucket * ways + way],
    );
    expect(registers.get(`SquidIngress.way${way}.scores`).slice(0, buckets)).toEqual(modelled);
  }
  expect(registers.get('stripes')).toEqual(model.stripes);
  expect(registers.get('clock')[0]).toBe((now - CLOCK_START) >>> 0);
  // The script must have reached every outcome.
  expect(Math.min(...counters.get('events').packets)).toBeGreaterThan(0);
}

async function onBmv2(steps, pipeline) {
  const lab = await startBmv2Lab(pipeline);
  onTestFinished(() => lab.close());
  return play(steps, lab);
}

const LONG = { packets: 105_000 };

it('gives the model’s replies and registers on the embedded switch', async () => {
  await checkEmbedded(writeScript(DEFAULT_BUILD, LONG), await pipelineIn());
});

itWith('simple_switch_grpc')('gives the same on BMv2', async () => {
  const { steps } = writeScript(DEFAULT_BUILD, LONG);
  expectSame(await onBmv2(steps, await pipelineIn()), expectedOutputs(steps));
});

it.each([2 ** 31, 2 ** 32])('goes on as before when the clock passes %d', async (edge) => {
  const start = edge - 16 * 2000;
  const aged = start - CLOCK_START;
  const prepare = ({ array }) => {
    array.now = start | 0;
    array.scores.fill(aged);
  };
  const script = writeScript(DEFAULT_BUILD, { packets: 20_000, prepare });
  expect((script.model.array.now - edge) | 0).toBeGreaterThan(0);
  await checkEmbedded(script, await pipelineIn(), (registers) => {
    registers.get('clock')[0] = aged;
    for (const [name, cells] of registers) if (name.endsWith('.scores')) cells.fill(aged);
  });
  const unwrapped = writeScript(DEFAULT_BUILD, { packets: 20_000 });
  expect(script.model.array.keys).toEqual(unwrapped.model.array.keys);
});

for (const options of [
  { rule: 'paper', ways: 3, valueBytes: 32 },
  { rule: 'flat', ways: 12, compact: true },
  { rule: 'capped', ways: 2 },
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
  const { steps } = writeScript(DEFAULT_BUILD, { packets: 800, buckets: 5 });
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
    built: sourceDigest('bmv2'),
  });
  expect(readFileSync(join(BUNDLED_BUILD, 'squid.json'), 'utf8')).not.toMatch(/"\/\w|source_info/);
});
