import type { Geometry } from '../scores.js';

/** What the plan last chose, in the clock's units. A miss moves the clock on by 16. */
export interface RuleSettings {
  bonus: number;
  cap: number;
}

/** Each gives the slot's new lead: how far its score is to be ahead of the clock. */
export interface Twin {
  /** The score is `lead` ahead of the clock, or `lag` behind it. The other is 0. */
  hit(slot: number, lead: number, lag: number, settings: RuleSettings): number;
  fill(slot: number, settings: RuleSettings): number;
}

export interface RuleContext extends Geometry {
  slots: number;
  parameters: Record<string, string>;
}

/** What the controller has learnt in a round. */
export interface RuleSample {
  /** Of the sampled slots: how far each score is behind the clock, or below 0 if it is ahead. */
  lags: number[];
  /** Since the last round: the replies to misses, and the keys that were read again soon after one. */
  misses: number;
  returns: number;
}

/** The JavaScript side of a rule. Its P4 is the file of the same name. */
export interface Rule {
  twin(context: RuleContext): Twin;
  /** The function is called with no sample at the start. The default is the plan of `squid:rule=flat`. */
  plan?(context: RuleContext): (sample?: RuleSample) => RuleSettings & { protectedShare: number };
}
