import { describe, expect, it } from 'vitest';
import {
  DataSketch,
  dedicatedRedundancy,
  distributedRedundancy,
  recoverSketches,
  RecoveryError,
  SketchLayout,
  SumSketch,
} from '../../sketches/index.js';
import { Random } from '../../sketches/random.js';
import { REPRESENTATIONS } from '../../sketches/recoverable/batches.js';
import { redundancyMatrix } from '../../sketches/recoverable/redundancy.js';

const upTo = (count) => [...Array(count).keys()];

function cluster(redundancy, { partitionBy = 'cells', kind = 'flow-table' } = {}) {
  const layout = new SketchLayout({ rows: 3, width: 7, partitionBy });
  const random = new Random(redundancy.dataNodes);
  const nodes = upTo(redundancy.dataNodes).map((node) => new DataSketch(layout, node, 0, kind));
  const sums = redundancy.sums.map((sum) => new SumSketch(layout, redundancy, sum));
  const count = (node) => upTo(40).forEach(() => nodes[node].add(`key ${random.below(30)}`));
  function share(node) {
    const shareFor = nodes[node].share();
    const deliveries = sums
      .filter(({ sum }) => sum.coefficients[node])
      .map((held) => [held, shareFor(held.span)]);
    return () => deliveries.map(([held, sent]) => held.apply(sent));
  }
  for (const node of [...nodes.keys(), ...nodes.keys()]) {
    count(node);
    share(node)();
  }
  const recover = (failed, claimed = redundancy) =>
    recoverSketches(layout, claimed, failed, {
      sums: sums.filter(({ sum }) => !failed.includes(sum.holder)),
      snapshot: (node, span, version) =>
        failed.includes(node) ? undefined : nodes[node].snapshot(span, version),
    });
  return { layout, nodes, sums, count, share, recover };
}

const SCHEMES = upTo(6).flatMap((less) => {
  const nodes = less + 1;
  const tolerated = (most) => upTo(most).map((fewer) => fewer + 1);
  return [
    ...tolerated(nodes).map((failures) => [
      `${nodes} nodes, ${failures} dedicated`,
      dedicatedRedundancy(nodes, failures),
    ]),
    ...['whole', 'clique', 'compact', 'balanced'].flatMap((coverage) =>
      tolerated(Math.min(nodes >> 1, coverage === 'clique' ? 1 : 3)).map((failures) => [
        `${nodes} nodes, ${coverage} for ${failures}`,
        distributedRedundancy(nodes, failures, coverage),
      ]),
    ),
  ];
});

it.each(SCHEMES)(
  '%s: every failure set in tolerance recovers exactly, and one more is reported',
  async (_, redundancy) => {
    const everyone = upTo(
      1 + Math.max(redundancy.dataNodes - 1, ...redundancy.sums.map(({ holder }) => holder)),
    );
    for (const partitionBy of ['cells', 'rows']) {
      const { nodes, recover } = cluster(redundancy, { partitionBy });
      for (let mask = 1; mask < 2 ** everyone.length; mask++) {
        const failed = everyone.filter((node) => (mask >> node) & 1);
        const truth = () =>
          failed
            .filter((node) => nodes[node])
            .map((node) => `${node},${nodes[node].cells}`)
            .join();
        if (failed.length <= redundancy.failures)
          expect([...(await recover(failed))].join()).toBe(truth());
        if (failed.length !== redundancy.failures + 1) continue;
        await expect(recover(failed)).rejects.toBeInstanceOf(RecoveryError);
        // Even when the stated tolerance is not there to stop it, the solver is right or refuses.
        const answer = await recover(failed, { ...redundancy, failures: 99 }).then(
          (found) => [...found].join(),
          (error) => error.name,
        );
        expect([truth(), 'RecoveryError']).toContain(answer);
      }
    }
  },
);

it('begins with the paper’s two rows, and goes on as Pascal’s matrix', () => {
  expect(redundancyMatrix(3, 4)).toEqual([
    [1, 1, 1, 1],
    [1, 2, 3, 4],
    [1, 3, 6, 10],
  ]);
});

it('balanced coverage gives each of four nodes one sum of two others', () => {
  const { sums } = distributedRedundancy(4, 1, 'balanced');
  expect(sums.map(({ holder }) => holder).sort()).toEqual([0, 1, 2, 3]);
  expect(sums.map(({ coefficients }) => coefficients.filter(Boolean).length)).toEqual([2, 2, 2, 2]);
});

describe.each(Object.keys(REPRESENTATIONS))('with batches as a %s', (kind) => {
  it('recovers while the survivors are ahead of the sums, short only of the open batch', async () => {
    const { nodes, count, share, recover } = cluster(distributedRedundancy(4, 1), { kind });
    const shared = nodes[0].cells.slice();
    upTo(4).forEach(count);
    for (const node of [1, 2, 3]) share(node);
    upTo(4).forEach(count);
    expect((await recover([0])).get(0)).toEqual(shared);
  });

  it('takes a repeated or late share as nothing, and a skipped one as a gap', () => {
    const { layout, nodes, sums, count, share } = cluster(dedicatedRedundancy(2, 1), { kind });
    const [first, second] = upTo(2).map(() => (count(0), share(0)));
    expect([second(), first(), first(), second(), first(), second()].flat()).toEqual([
      'gap',
      'applied',
      'old',
      'applied',
      'old',
      'old',
    ]);
    const [{ sum, span, cells }] = sums;
    expect(cells).toEqual(nodes[0].cells.map((cell, at) => cell + nodes[1].cells[at]));
    expect(
      new SumSketch(layout, { partitions: 1 }, sum, (node) => nodes[node].snapshot(span)).cells,
    ).toEqual(cells);
  });
});

it('refuses sums that caught different last batches', async () => {
  const { nodes, sums, count, recover } = cluster(dedicatedRedundancy(3, 2));
  count(0);
  sums[0].apply(nodes[0].share()(sums[0].span));
  await expect(recover([0, 1])).rejects.toThrow('different batches of node 0');
});
