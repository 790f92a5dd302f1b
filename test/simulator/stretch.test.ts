import { expect, it } from 'vitest';
import { RunGroup } from '../../simulator/run-group.js';
import { Random } from '../../sketches/random.js';

it('runs that share a thread measure what each does alone, over portions of any length', () => {
  const runs = [
    { policy: 'arc', size: 500 },
    { policy: 'lru', size: 50_000, inBytes: true },
  ];
  const conditions = { timing: 'ideal', seed: 1, warmup: 1_100_000 };
  const together = new RunGroup(runs, conditions);
  const alone = runs.map((run) => new RunGroup([run], conditions));
  const random = new Random(1);
  let keyCount = 0;
  // The first four fill a stretch exactly, and the last does not fit in the second.
  for (const length of [...Array(4).fill(2 ** 18), 1, 99_999, ...Array(4).fill(2 ** 18)]) {
    keyCount += 300;
    const requests = new Int32Array(length).map(() => random.below(keyCount));
    const weights = Uint32Array.from(requests, (key) => 1 + (key % 200));
    for (const group of [together, ...alone]) group.consume({ requests, keyCount, weights });
    // As the reader does, which uses its arrays again.
    requests.fill(0);
    weights.fill(1);
  }
  expect(together.finish()).toEqual(alone.flatMap((group) => group.finish()));
});
