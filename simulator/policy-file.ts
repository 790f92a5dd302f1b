import { checkInteger, parseCount } from '../common/numbers.js';
import { guarded, importPlugIn, type PlugIn, plugInFault } from '../common/plug-in.js';
import { ownPlan } from '../controlplane/maintenance/own-plan.js';
import { isRule, type OwnRule } from '../p4/rules/own.js';
import { MAX_WAYS } from '../p4/scores.js';
import type { PolicyType } from './policy.js';
import { attachController } from './switch/control-loop.js';
import { geometryOf } from './switch/geometry.js';
import { SlotTable } from './switch/slot-table.js';
import { SwitchCache } from './switch/switch-cache.js';
import type { SwitchPolicy, SwitchSteps } from './switch/switch-policy.js';
import { twinOf } from './switch/twins.js';
import { CheckedPolicy, type UserPolicy } from './user-policy.js';

type Kind = Pick<PolicyType, 'needs' | 'takesBytes' | 'create'>;

function waysIn({ path, parameters }: Omit<PlugIn, 'exported'>, usual: unknown): number {
  const { ways = String(usual) } = parameters as Partial<Record<string, string>>;
  return parseCount(ways, `the ways of ${path}`, { min: 1, max: MAX_WAYS });
}

function ruleKind(own: OwnRule): Kind {
  const ways = waysIn(own, 4);
  return {
    needs: 'hashes',
    create(context) {
      const geometry = geometryOf(context.size, ways);
      const plan = ownPlan(own, geometry);
      const array = twinOf(own, geometry, plan.initial, context.hashes);
      return attachController(array, plan, context);
    },
  };
}

function checkSteps(path: string, { request, reply, round }: Partial<SwitchSteps> = {}): void {
  if (typeof request !== 'function' || typeof reply !== 'function')
    throw plugInFault(path, 'create() must return an object with request() and reply()');
  for (const count of round ? (['replies', 'buckets'] as const) : [])
    checkInteger(round?.[count] as number, `the round’s ${count} in ${path}`, {
      min: 1,
      max: 2 ** 31,
    });
  if (round && !Array.isArray(round.reads))
    throw plugInFault(path, 'its round must list the registers that it reads, as reads');
}

function switchKind(file: PlugIn, policy: SwitchPolicy): Kind {
  const { path, parameters } = file;
  const ways = waysIn(file, policy.ways);
  return {
    needs: 'hashes',
    create(context) {
      const table = new SlotTable(geometryOf(context.size, ways), policy.hashesEachWay ?? false);
      const steps = guarded(path, 'create', () =>
        policy.create(table, { parameters, seed: context.seed }),
      );
      checkSteps(path, steps);
      return new SwitchCache(path, table, steps, context);
    },
  };
}

function kindOf(file: PlugIn): Kind {
  const { path, exported } = file;
  if (isRule(exported)) return ruleKind({ ...file, rule: exported });
  if (typeof (exported as Partial<SwitchPolicy> | undefined)?.create === 'function')
    return switchKind(file, exported as SwitchPolicy);
  if (typeof exported === 'function' && !/^class\b/.test(exported.toString()))
    return {
      takesBytes: true,
      create: (context) => new CheckedPolicy(file, exported as UserPolicy, context),
    };
  throw plugInFault(
    path,
    'its default export is not a plain function, a switch policy or a rule; write export default ({ size }) => ({ hit, evict, insert, remove }), or see docs/plug-ins.md',
  );
}

export async function importPolicy(spec: string): Promise<PolicyType> {
  const file = await importPlugIn(spec);
  const name = file.name && file.name + spec.slice(file.path.length);
  return { summary: file.path, name, parameters: {}, ...kindOf(file) };
}
