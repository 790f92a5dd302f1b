import { count, oneOf, real } from '../../common/parameters.js';
import { SQUID_TUNING, squidPlan } from '../../controlplane/maintenance/plans.js';
import { policyType } from '../policy.js';
import { attachController } from '../switch/control-loop.js';
import { geometryOf, samplesParameter, waysParameter } from '../switch/geometry.js';
import { SquidArray } from '../switch/squid-array.js';

export const squid = policyType({
  summary: 'switch cache: what p4squid deploys',
  parameters: {
    ways: waysParameter(4),
    rule: oneOf(['capped', 'flat'], 'a hit adds to the score, or sets it'),
    protectedShare: real(SQUID_TUNING.protectedShare, 0, 1, 'share of the slots above water'),
    bonus: real(SQUID_TUNING.bonus, 0, 1000, 'a hit’s worth, in misses per slot'),
    cap: count(SQUID_TUNING.cap, 1, 1000, 'most bonuses that a score can be ahead of the clock'),
    period: real(SQUID_TUNING.period, 0.001, 1e6, 'misses per slot between rounds'),
    samples: samplesParameter(SQUID_TUNING.samples),
  },
  needs: 'hashes',
  create(context, { ways, rule, ...tuning }) {
    const plan = squidPlan(geometryOf(context.size, ways), tuning);
    const array = new SquidArray(plan.geometry, plan.initial, context.hashes, rule);
    return attachController(array, plan, context);
  },
});
