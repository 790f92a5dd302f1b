import { checkType } from '../../common/arguments.js';
import { AnyPools } from './any-pools.js';
import type { Pools, PoolShape } from './pools.js';
import { Pools64 } from './pools64.js';

/** Counter Pools (Ben Basat, Einziger, Tyah and Vargaftik). The default shape, (64, 4, 0, 1), is table-driven. */
export function counterPools(pools: number, shape?: PoolShape): Pools {
  checkType(shape ?? {}, 'object', 'a pool’s shape');
  const isDefault =
    !shape || String([shape.bits, shape.counters, shape.startBits, shape.stepBits]) === '64,4,0,1';
  return isDefault ? new Pools64(pools) : new AnyPools(pools, shape);
}
