import { count } from '../../common/parameters.js';
import { paperPlan } from '../../controlplane/maintenance/paper-plan.js';
import type { Plan } from '../../controlplane/maintenance/plan.js';
import type { PaperSettings } from '../../p4/scores.js';
import { Random } from '../../sketches/random.js';
import { type PolicyContext, policyType } from '../policy.js';
import { geometryOf, samplesParameter } from '../switch/geometry.js';
import { PaperArray } from '../switch/paper-array.js';
import { PAPER_PARAMETERS } from './squid-paper.js';

/** The paper's array, with the level taken in the data plane from a small window of samples. */
class Ppd extends PaperArray {
  private readonly window: Float64Array;
  private readonly random: Random;
  private reads = 0;
  private sampled = 0;
  private nextAudit = 0;

  constructor(
    private readonly plan: Plan<PaperSettings>,
    private readonly interval: number,
    { hashes, seed }: PolicyContext,
  ) {
    super(plan.geometry, plan.initial, hashes);
    this.window = new Float64Array(plan.samples);
    this.random = new Random(seed);
  }

  override read(key: number): number {
    if (++this.reads % this.interval === 0) this.sample(key);
    return super.read(key);
  }

  private sample(key: number): void {
    this.window[this.sampled++] = this.scores[this.slotIn(key, this.random.below(this.ways))];
    if (this.sampled < this.window.length) return;
    this.sampled = 0;
    const ages = this.window.map((score) => this.age(score));
    this.settings = this.plan.next({ now: this.now, returns: 0, ages });
    this.tally.rounds++;
    // One recirculation carries the new level.
    this.tally.messages++;
    // Levels come too often to count the array after each.
    if (this.reads < this.nextAudit) return;
    this.nextAudit = this.reads + this.scores.length;
    this.auditLevel(this.plan.protectedShare);
  }
}

export const ppd = policyType({
  summary: 'switch cache: squid-paper with Practical Packet Deflection’s quantile estimate',
  parameters: {
    ...PAPER_PARAMETERS,
    samples: samplesParameter(16),
    interval: count(50, 1, 2 ** 30, 'requests between samples'),
  },
  needs: 'hashes',
  create: (context, { ways, interval, ...tuning }) =>
    new Ppd(paperPlan(geometryOf(context.size, ways), tuning), interval, context),
});
