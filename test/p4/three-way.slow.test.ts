import { join } from 'node:path';
import { expect, it } from 'vitest';
import { pipelineIn } from '../../bench/lab.js';
import { expectedOutputs } from '../../conformance/outputs.js';
import { writeScript } from '../../conformance/script.js';
import { buildOptions, DEFAULT_BUILD } from '../../p4/build-options.js';
import { compileForBmv2 } from '../../p4/compile-bmv2.js';
import { scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';
import { checkEmbedded, expectSame, onBmv2 } from './agreement.js';

const LONG = { packets: 105_000 };

it('gives the model’s replies and registers on the embedded switch', async () => {
  const script = writeScript(DEFAULT_BUILD, LONG);
  await checkEmbedded(script, await pipelineIn());
  expect(Math.min(...Object.values(script.references[0].reached))).toBeGreaterThan(100);
});

itWith('simple_switch_grpc')('gives the same on BMv2', async () => {
  const { steps } = writeScript(DEFAULT_BUILD, LONG);
  expectSame(await onBmv2(steps, await pipelineIn()), expectedOutputs(steps));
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
