import { expect, it } from 'vitest';
import { SlotPanel } from '../../controlplane/maintenance/slot-panel.js';
import { GHOST_BONUS, HEADROOM } from '../../p4/scores.js';
import { simulate } from '../../simulator/index.js';

async function percents(trace, size, policies) {
  const { results } = await simulate(trace, { policies, sizes: [size], jobs: 1 });
  return results.map(({ hitRatio }) => 100 * hitRatio);
}

it.each([
  ['again=0.4,gap=8000', 23.6],
  ['again=0.6,gap=8000', 37.3],
  ['again=0.4,gap=4000', 33.6],
])('is within 2 points of P4LRU on revisit:%s', async (parameters, expected) => {
  const trace = `revisit:${parameters},requests=600000`;
  const [ours, theirs] = await percents(trace, 8192, ['squid', 'p4lru']);
  expect(theirs).toBeCloseTo(expected, 0);
  expect(ours).toBeGreaterThan(theirs - 2);
});

it('reads fills and hits from a slot’s scores', () => {
  const panel = new SlotPanel();
  const round = GHOST_BONUS / 4;
  const look = (rounds, score) => {
    const now = rounds * round;
    return panel.observe(new Map([[0, { now, ages: [now + HEADROOM - score] }]]));
  };
  const none = { slots: 0, raised: 0, taken: 0 };
  look(0, -round);
  // Nothing is known of the first key. A second takes the slot, and is then hit.
  expect(look(1, round / 2)).toEqual({ fresh: none, held: none });
  expect(look(2, 6 * round).fresh).toEqual({ slots: 1, raised: 1, taken: 0 });
  for (const rounds of [3, 4, 5]) expect(look(rounds, 6 * round).held).toEqual(none);
  // Its bonus has nearly run out, and a third key takes its place.
  expect(look(6, 5.5 * round).held).toEqual({ slots: 1, raised: 0, taken: 1 });
});
