import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { EmbeddedLab, pipelineIn } from '../rigs/conformance/lab.js';
import { play } from '../rigs/conformance/play.js';
import { shortOf, writeScript } from '../rigs/conformance/script.js';
import { DEFAULT_BUILD } from '../../p4/build-options.js';
import { BUNDLED_BUILD, BUNDLED_WIDE_BUILD, readProgram } from '../../p4/program.js';
import { sourceDigest } from '../../p4/source.js';
import { GHOST_BONUS } from '../../p4/scores.js';
import { ROOT } from '../support/files.js';
import { checkEmbedded, expectSame, onBmv2, RULE_BUILDS } from './agreement.js';

it.each([2 ** 31, 2 ** 32])('goes on as before when the clock passes %d', async (edge) => {
  const headStart = shortOf(edge, GHOST_BONUS);
  const script = writeScript(DEFAULT_BUILD, { packets: 20_000, headStart });
  const { history, settings } = script.references[0].array;
  expect(history.misses * settings.tick).toBeGreaterThan(GHOST_BONUS);
  await checkEmbedded(script, await pipelineIn(), (registers) => {
    registers.get('clock')[0] = headStart;
    for (const [name, cells] of registers) if (name.endsWith('.scores')) cells.fill(headStart);
  });
  const unwrapped = writeScript(DEFAULT_BUILD, { packets: 20_000 });
  expect(script.references[0].array.keys).toEqual(unwrapped.references[0].array.keys);
});

it('gives a recording of BMv2’s replies on the embedded switch', async () => {
  const path = join(ROOT, 'test/fixtures/bmv2-replies.json.gz');
  const options = { packets: 800, buckets: 5, flushEvery: 200 };
  if (process.env.P4SQUID_RECORD) {
    const { steps, settings } = writeScript(DEFAULT_BUILD, options);
    const outputs = await onBmv2(steps, await pipelineIn());
    writeFileSync(path, gzipSync(JSON.stringify({ outputs, settings })));
  }
  const { outputs, settings } = JSON.parse(gunzipSync(readFileSync(path)));
  const { steps } = writeScript(DEFAULT_BUILD, { ...options, settings });
  expectSame(await play(steps, new EmbeddedLab(await pipelineIn())), outputs);
});

it('keeps builds of the current source, with no local path in them', async () => {
  for (const folder of [BUNDLED_BUILD, BUNDLED_WIDE_BUILD, ...RULE_BUILDS]) {
    const { options, sourceDigest: built } = await readProgram(folder);
    expect(built, 'run make p4').toBe(sourceDigest(options));
    expect(readFileSync(join(folder, 'squid.json'), 'utf8')).not.toMatch(/"\/\w|source_info/);
  }
  expect((await readProgram()).options).toEqual(DEFAULT_BUILD);
  expect((await readProgram(BUNDLED_WIDE_BUILD)).options).toEqual({
    ...DEFAULT_BUILD,
    valueBytes: 1024,
  });
});
