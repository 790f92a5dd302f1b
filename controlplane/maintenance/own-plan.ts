import { guarded, plugInFault, shown } from '../../common/plug-in.js';
import { contextOf, type OwnRule } from '../../p4/rules/own.js';
import type { RuleSample } from '../../p4/rules/rule.js';
import { CLOCK_START, type Geometry, HEADROOM, type SquidSettings, TICK } from '../../p4/scores.js';
import { waterAgeFor } from './adaptation.js';
import { type Plan, roundMisses } from './plan.js';
import { SQUID_TUNING, SquidPlan } from './squid-plan.js';

/** The plan of a user's rule, which the simulator and the controller both run. */
export function ownPlan(own: OwnRule, geometry: Geometry): Plan<SquidSettings> {
  const { path, rule } = own;
  const choose = guarded(path, 'plan', () => rule.plan?.(contextOf(own, geometry)));
  if (!choose) return new SquidPlan(geometry);
  let [last, share] = [{ now: CLOCK_START, returns: 0 }, 0];
  const settingsFor = (sample?: RuleSample): Omit<SquidSettings, 'waterAge'> => {
    const chosen = guarded(path, 'plan', () => ({ ...choose(sample) }));
    const { bonus, cap, protectedShare } = chosen;
    if (bonus >>> 0 !== bonus || cap >>> 0 !== cap || !(protectedShare >= 0 && protectedShare <= 1))
      throw plugInFault(
        path,
        `its plan gave ${[bonus, cap, protectedShare].map(shown).join(', ')}; return { bonus, cap, protectedShare }, with two 32-bit whole numbers and a share from 0 to 1`,
      );
    share = protectedShare;
    return { bonus, cap, roundMisses: roundMisses(geometry, SQUID_TUNING.period) };
  };
  return {
    geometry,
    samples: SQUID_TUNING.samples,
    initial: { ...settingsFor(), waterAge: HEADROOM },
    get protectedShare() {
      return share;
    },
    next({ now, returns, ages }) {
      const lags = Array.from(ages, (age) => age - HEADROOM);
      const settings = settingsFor({
        lags,
        misses: ((now - last.now) >>> 0) / TICK,
        returns: (returns - last.returns) >>> 0,
      });
      last = { now, returns };
      return { ...settings, waterAge: waterAgeFor(ages, share) };
    },
  };
}
