import { policyType } from '../policy.js';
import { geometryOf, waysParameter } from '../switch/geometry.js';
import { SlotTable } from '../switch/slot-table.js';
import { SwitchCache } from '../switch/switch-cache.js';
import { NO_WAY, type SwitchSteps, type SwitchTable } from '../switch/switch-policy.js';

/** Zhao and others, SIGCOMM 2023: exact LRU within each small bucket. */
function steps(table: SwitchTable): SwitchSteps {
  const { ways } = table;
  /** Each bucket's ways, the most recent first. A cell holds its way XOR its place, so zeros are a valid start. */
  const order = table.register(4);
  const placeOf = (first: number, way: number): number => {
    let place = 0;
    while ((order.get(first + place) ^ place) !== way) place++;
    return place;
  };
  const move = (first: number, way: number, from: number, to: number): void => {
    for (let place = from, step = from < to ? 1 : -1; place !== to; place += step)
      order.set(first + place, order.get(first + place + step) ^ (place + step) ^ place);
    order.set(first + to, way ^ to);
  };
  return {
    request(hash, way) {
      const first = table.slotIn(hash, 0);
      if (way !== NO_WAY) move(first, way, placeOf(first, way), 0);
      return 0;
    },
    reply(hash, _ticket, held) {
      if (held !== NO_WAY) return NO_WAY;
      const first = table.slotIn(hash, 0);
      const way = order.get(first + ways - 1) ^ (ways - 1);
      move(first, way, ways - 1, 0);
      return way;
    },
    remove(hash, way) {
      const first = table.slotIn(hash, 0);
      move(first, way, placeOf(first, way), ways - 1);
    },
  };
}

export const p4lru = policyType({
  summary: 'switch cache: LRU within buckets of three',
  parameters: { ways: waysParameter(3) },
  needs: 'hashes',
  create(context, { ways }) {
    const table = new SlotTable(geometryOf(context.size, ways), false);
    return new SwitchCache('p4lru', table, steps(table), context);
  },
});
