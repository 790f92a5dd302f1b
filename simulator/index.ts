export { InputError } from '../common/errors.js';
export type { Rule } from '../p4/rules/rule.js';
export { type ClusterPlan, planCluster, type PlanOptions } from './cluster/plan.js';
export type {
  ClusterLoad,
  PipeTraffic,
  Queueing,
  Result,
  Results,
  Service,
  TimelinePoint,
} from './results.js';
export { mergeResults, readResults } from './results-file.js';
export { type Progress, simulate, type SimulateOptions } from './simulate.js';
export type { SwitchPolicy } from './switch/switch-policy.js';
export type { UserPolicy } from './user-policy.js';
