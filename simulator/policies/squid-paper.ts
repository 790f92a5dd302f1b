import { real } from '../../common/parameters.js';
import { C_RANGE, PAPER_TUNING, paperPlan } from '../../controlplane/maintenance/paper-plan.js';
import { policyType } from '../policy.js';
import { attachController } from '../switch/control-loop.js';
import { geometryOf, samplesParameter, waysParameter } from '../switch/geometry.js';
import { PaperArray } from '../switch/paper-array.js';

export const PAPER_PARAMETERS = {
  c: real(PAPER_TUNING.c, C_RANGE.min, C_RANGE.max, 'LRFU’s decay per request'),
  ways: waysParameter(4),
  gamma: real(PAPER_TUNING.gamma, 0.001, 1000, 'γ: slots under water for each one above'),
  samples: samplesParameter(PAPER_TUNING.samples),
};

export const squidPaper = policyType({
  summary: 'switch cache: the SQUID paper’s, with the score max(now, score + A ln 2)',
  parameters: PAPER_PARAMETERS,
  needs: 'hashes',
  create(context, { ways, ...tuning }) {
    const plan = paperPlan(geometryOf(context.size, ways), tuning);
    const array = new PaperArray(plan.geometry, plan.initial, context.hashes);
    return attachController(array, plan, context);
  },
});
