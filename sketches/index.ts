export { InputError } from '../common/errors.js';
export { CountMin, type CountMinOptions } from './count-min.js';
export type { Key } from './hash.js';
export type { FlowEstimate, FlowKey } from './heavy-hitters/keys.js';
export { Smed } from './heavy-hitters/smed.js';
export { type HeavyHitterOptions, HeavyHitters } from './heavy-hitters/squid-hh.js';
export { LrfuCache } from './lrfu-cache.js';
export type { LrfuOptions } from './lrfu-slots.js';
export { counterPools } from './pools/create.js';
export { Histogram } from './pools/histogram.js';
export type { Pools, PoolShape } from './pools/pools.js';
export { DeamortizedQMax } from './qmax/deamortized-qmax.js';
export { HeapQMax } from './qmax/heap-qmax.js';
export { Int32QMax } from './qmax/int32-qmax.js';
export type { QMaxOptions } from './qmax/settings.js';
export { QMax } from './qmax/qmax.js';
export type { Ranked, TopQ } from './qmax/top.js';
export { networkHeavyHitters, NetworkSample, type NodeReport } from './sampling/network-sample.js';
export { PriorityAggregation } from './sampling/priority-aggregation.js';
export { type Estimate, PrioritySample } from './sampling/priority-sample.js';
export { CuckooFilter, type CuckooFilterOptions } from './cuckoo-filter.js';
export type { BatchKind } from './recoverable/batches.js';
export { SketchLayout, type SketchShape, type Span } from './recoverable/layout.js';
export { DataSketch, SumSketch } from './recoverable/nodes.js';
export {
  type Share,
  shareFromBytes,
  shareToBytes,
  type Snapshot,
  snapshotFromBytes,
  snapshotToBytes,
  type Version,
} from './recoverable/shares.js';
export {
  type HeldSum,
  recoverSketches,
  RecoveryError,
  type Survivors,
} from './recoverable/recover.js';
export {
  type Coverage,
  dedicatedRedundancy,
  distributedRedundancy,
  type Redundancy,
  type Sum,
} from './recoverable/redundancy.js';
