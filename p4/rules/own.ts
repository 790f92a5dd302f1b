import { guarded, importPlugIn, type PlugIn, plugInFault, shown } from '../../common/plug-in.js';
import { type Geometry, HEADROOM, TICK } from '../scores.js';
import type { Rule, RuleContext, Twin } from './rule.js';

export interface OwnRule extends Omit<PlugIn, 'exported'> {
  rule: Rule;
}

export function isRule(exported: unknown): exported is Rule {
  return typeof (exported as Partial<Rule> | undefined)?.twin === 'function';
}

/** @param spec A path, with any parameters after it. */
export async function importRule(spec: string): Promise<OwnRule> {
  const { exported, ...file } = await importPlugIn(spec);
  if (isRule(exported)) return { ...file, rule: exported };
  throw plugInFault(file.path, 'it is not a rule; write export default { twin, plan }');
}

export function contextOf(
  { parameters }: Pick<OwnRule, 'parameters'>,
  { ways, buckets }: Geometry,
): RuleContext {
  return { ways, buckets, slots: ways * buckets, parameters };
}

/** The twin of own.p4. */
export function ownTwin(own: OwnRule, geometry: Geometry): Twin {
  const { path, rule } = own;
  const twin = guarded(path, 'twin', () => rule.twin(contextOf(own, geometry)));
  const leadOf = (step: string, lead: unknown): number => {
    if (typeof lead === 'number' && lead >>> 0 === lead) return Math.min(lead, HEADROOM) & -TICK;
    throw plugInFault(
      path,
      `${step}() returned ${shown(lead)}; return a whole number from 0 to 2^32 - 1, as its P4 does`,
    );
  };
  return {
    hit: (slot, lead, lag, settings) =>
      leadOf(
        'hit',
        guarded(path, 'hit', () => twin.hit(slot, lead, lag, settings)),
      ),
    fill: (slot, settings) =>
      leadOf(
        'fill',
        guarded(path, 'fill', () => twin.fill(slot, settings)),
      ),
  };
}
