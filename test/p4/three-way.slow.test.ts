import { describe, expect, it } from 'vitest';
import { pipelineIn } from '../rigs/conformance/lab.js';
import { expectedOutputs } from '../rigs/conformance/outputs.js';
import { writeScript } from '../rigs/conformance/script.js';
import { BMV2_VALUE_BYTES } from '../../deploy/cabled.js';
import { DEFAULT_BUILD } from '../../p4/build-options.js';
import { BUNDLED_WIDE_BUILD, readProgram } from '../../p4/program.js';
import { itWith } from '../support/tools.js';
import { checkEmbedded, expectSame, onBmv2, RULE_BUILDS } from './agreement.js';

const LONG = { packets: 105_000 };

it('gives the model’s replies and registers on the embedded switch', async () => {
  const script = writeScript(DEFAULT_BUILD, LONG);
  await checkEmbedded(script, await pipelineIn());
  const { reached, refilling } = script.references[0];
  expect(Math.min(...Object.values({ ...reached, ...refilling }))).toBeGreaterThan(100);
});

itWith('simple_switch_grpc')('gives the same on BMv2', async () => {
  const { steps } = writeScript(DEFAULT_BUILD, LONG);
  expectSame(await onBmv2(steps, await pipelineIn()), expectedOutputs(steps));
});

for (const folder of [...RULE_BUILDS, BUNDLED_WIDE_BUILD]) {
  const { options } = await readProgram(folder);
  const script = (valueBytes = undefined) =>
    writeScript(options, { packets: 15_000, buckets: 32, valueBytes });
  describe(`a build with ${JSON.stringify(options)}`, () => {
    it('agrees with the model on the embedded switch', async () =>
      checkEmbedded(script(), await pipelineIn(folder)));

    itWith('simple_switch_grpc')('and on BMv2', async () => {
      const { steps } = script(Math.min(options.valueBytes, BMV2_VALUE_BYTES));
      expectSame(await onBmv2(steps, await pipelineIn(folder)), expectedOutputs(steps));
    });
  });
}
