export { InputError } from '../common/errors.js';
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
export type { UserPolicy } from './user-policy.js';
