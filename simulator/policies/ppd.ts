import { count } from '../../common/parameters.js';
import { paperPlan } from '../../controlplane/maintenance/paper-plan.js';
import type { Plan } from '../../controlplane/maintenance/plan.js';
import {
  ageOf,
  CLOCK_START,
  EMPTY_LAG,
  HEADROOM,
  PAPER_TICK,
  type PaperSettings,
} from '../../p4/scores.js';
import { Random } from '../../sketches/random.js';
import { policyType } from '../policy.js';
import { geometryOf, samplesParameter } from '../switch/geometry.js';
import { SlotTable } from '../switch/slot-table.js';
import { SwitchCache } from '../switch/switch-cache.js';
import { NO_WAY, type SwitchSteps, type SwitchTable } from '../switch/switch-policy.js';
import { PAPER_PARAMETERS } from './squid-paper.js';

/** The paper's scores, with the level taken in the data plane from a small window of samples. */
function steps(
  table: SwitchTable,
  plan: Plan<PaperSettings>,
  interval: number,
  random: Random,
): SwitchSteps {
  const { ways, slots } = table;
  const { bonus, cap } = plan.initial;
  const scores = table.register(32);
  const window = new Float64Array(plan.samples);
  const state = {
    now: CLOCK_START,
    level: plan.initial.waterScore,
    untilSample: interval,
    sampled: 0,
    nextAudit: 0,
  };
  const isUnderWater = (slot: number): boolean => ((scores.get(slot) - state.level) | 0) <= 0;
  const sample = (hash: number): void => {
    const { now } = state;
    state.untilSample = interval;
    window[state.sampled++] = scores.get(table.slotIn(hash, random.below(ways)));
    if (state.sampled < window.length) return;
    state.sampled = 0;
    state.level = plan.next({
      now,
      returns: 0,
      ages: window.map((score) => ageOf(score, now)),
    }).waterScore;
    table.recirculate();
    // Levels come too often to count the array after each.
    if (now < state.nextAudit) return;
    state.nextAudit = now + PAPER_TICK * slots;
    let aboveWater = 0;
    for (let slot = 0; slot < slots; slot++) if (!isUnderWater(slot)) aboveWater++;
    table.audit(aboveWater, plan.protectedShare * slots);
  };
  return {
    request(hash, way) {
      if (--state.untilSample === 0) sample(hash);
      const now = (state.now += PAPER_TICK);
      const first = table.slotIn(hash, 0);
      if (way !== NO_WAY) {
        const lead = HEADROOM + bonus - ageOf(scores.get(first + way), now);
        scores.set(first + way, now + Math.min(Math.max(0, lead), cap));
      } else
        for (let victim = 0; victim < ways; victim++)
          if (isUnderWater(first + victim)) return victim + 1;
      return 0;
    },
    reply(hash, ticket) {
      if (ticket > 0) scores.set(table.slotIn(hash, ticket - 1), state.now);
      return ticket - 1;
    },
    remove: (hash, way) => scores.set(table.slotIn(hash, way), state.now - EMPTY_LAG),
    depth: () => (state.now - state.level) / PAPER_TICK,
  };
}

export const ppd = policyType({
  summary: 'switch cache: squid-paper with Practical Packet Deflection’s quantile estimate',
  parameters: {
    ...PAPER_PARAMETERS,
    samples: samplesParameter(16),
    interval: count(50, 1, 2 ** 30, 'requests between samples'),
  },
  needs: 'hashes',
  create(context, { ways, interval, ...tuning }) {
    const table = new SlotTable(geometryOf(context.size, ways), false);
    const made = steps(table, paperPlan(table, tuning), interval, new Random(context.seed));
    return new SwitchCache('ppd', table, made, context);
  },
});
