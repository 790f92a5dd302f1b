import { paperPlan, paperScale } from '../../controlplane/maintenance/paper-plan.js';
import { addVisit } from '../../sketches/lrfu-score.js';
import { policyType } from '../policy.js';
import { attachController } from '../switch/control-loop.js';
import { geometryOf } from '../switch/geometry.js';
import { PaperArray } from '../switch/paper-array.js';
import { PAPER_PARAMETERS } from './squid-paper.js';

class ExactArray extends PaperArray {
  scale = 1;

  protected override scoreAfterHit(score: number): number {
    return addVisit(score, this.now, this.scale);
  }
}

export const squidPaperExact = policyType({
  summary: 'squid-paper with the true LRFU formula, which no switch can compute',
  parameters: PAPER_PARAMETERS,
  needs: 'hashes',
  create(context, { ways, ...tuning }) {
    const plan = paperPlan(geometryOf(context.size, ways), tuning);
    const array = new ExactArray(plan.geometry, plan.initial, context.hashes);
    array.scale = paperScale(tuning.c);
    return attachController(array, plan, context);
  },
});
