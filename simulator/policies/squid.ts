import { count, oneOf, optional, real } from '../../common/parameters.js';
import { GHOST_TUNING, GhostPlan } from '../../controlplane/maintenance/ghost-plan.js';
import { SQUID_TUNING, SquidPlan } from '../../controlplane/maintenance/squid-plan.js';
import { policyType } from '../policy.js';
import { attachController } from '../switch/control-loop.js';
import { geometryOf, samplesParameter, waysParameter } from '../switch/geometry.js';
import { twinOf } from '../switch/twins.js';

export const squid = policyType({
  summary: 'switch cache: what p4squid deploys',
  parameters: {
    ways: waysParameter(4),
    rule: optional(
      oneOf(['ghost', 'flat', 'capped'], 'how hits score (ghost, or flat if a bonus is given)'),
    ),
    protectedShare: optional(real(0, 0, 1, 'share of the slots above water (tuned unless given)')),
    bonus: optional(real(0, 0, 1000, 'a hit’s worth, in misses per slot (tuned unless given)')),
    cap: count(
      SQUID_TUNING.cap,
      1,
      1000,
      'most bonuses that a capped score can be ahead of the clock',
    ),
    period: optional(
      real(
        0,
        0.001,
        1e6,
        `misses per slot between rounds (${GHOST_TUNING.period} for ghost, or ${SQUID_TUNING.period})`,
      ),
    ),
    samples: optional(
      samplesParameter(0, ` (${GHOST_TUNING.samples} for ghost, or ${SQUID_TUNING.samples})`),
    ),
  },
  needs: 'hashes',
  create(context, { ways, rule: given, period, samples, ...chosen }) {
    // A bonus with no rule has always meant the flat one's.
    const rule = given ?? (chosen.bonus === undefined ? 'ghost' : 'flat');
    const usual = rule === 'ghost' ? GHOST_TUNING : SQUID_TUNING;
    const tuning = { ...chosen, period: period ?? usual.period, samples: samples ?? usual.samples };
    const geometry = geometryOf(context.size, ways);
    const plan =
      rule === 'ghost' ? new GhostPlan(geometry, tuning) : new SquidPlan(geometry, tuning);
    return attachController(twinOf(rule, geometry, plan.initial, context.hashes), plan, context);
  },
});
