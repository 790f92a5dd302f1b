import { checkType } from '../../common/arguments.js';
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkChoice, WHOLE } from '../checks.js';

/** One sum-sketch: a holder keeps, for one partition, a weighted sum of the data nodes' sketches. */
export interface Sum {
  holder: number;
  partition: number;
  /** One for each data node; 0 where the sum does not cover it. */
  coefficients: number[];
}

export interface Redundancy {
  dataNodes: number;
  /** Any this many nodes may fail at once. */
  failures: number;
  partitions: number;
  sums: Sum[];
}

export function checkSum(sum: Sum): void {
  checkType(sum, 'object', 'a sum');
  checkInteger(sum.holder, 'a sum’s holder', WHOLE);
  checkInteger(sum.partition, 'a sum’s partition', WHOLE);
  checkType(sum.coefficients, 'array', 'a sum’s coefficients');
  for (const coefficient of sum.coefficients) checkInteger(coefficient, 'a coefficient', WHOLE);
}

export function checkRedundancy(redundancy: Redundancy): void {
  checkType(redundancy, 'object', 'the redundancy');
  for (const name of ['dataNodes', 'failures', 'partitions'] as const)
    checkInteger(redundancy[name], `the redundancy’s ${name}`, { ...WHOLE, min: 1 });
  checkType(redundancy.sums, 'array', 'the redundancy’s sums');
  for (const sum of redundancy.sums) checkSum(sum);
}

/**
 * The paper's matrix is the first two rows. Past two failures it is not known to suffice, so this
 * is Pascal's, which begins with the same rows and whose every square submatrix can be inverted.
 */
export function redundancyMatrix(rows: number, columns: number): number[][] {
  const matrix: number[][] = [];
  for (const row of range(rows)) {
    let entry = 0;
    matrix.push(
      range(columns).map((column) => (row === 0 ? 1 : (entry += matrix[row - 1][column]))),
    );
  }
  if (matrix.flat().every(Number.isSafeInteger)) return matrix;
  throw new InputError(
    'the coefficients would pass 2^53; tolerate fewer failures, or split the nodes into groups',
  );
}

/** Nodes from `dataNodes` on hold sums and no data, one node for each failure. */
export function dedicatedRedundancy(dataNodes: number, failures: number): Redundancy {
  checkInteger(dataNodes, 'the number of data nodes', { min: 1, max: 1024 });
  checkInteger(failures, 'the number of failures', { min: 1, max: dataNodes });
  const sums = redundancyMatrix(failures, dataNodes).map((coefficients, row) => ({
    holder: dataNodes + row,
    partition: 0,
    coefficients,
  }));
  return { dataNodes, failures, partitions: 1, sums };
}

/** For each partition the nodes form two halves, and `failures` nodes of each half cover the other. */
function halves(nodes: number, failures: number, partitions: number): Sum[] {
  const split = nodes >> 1;
  return range(partitions).flatMap((partition) => {
    const ring = range(nodes).map((place) => (place + partition) % nodes);
    const sides = [ring.slice(0, split), ring.slice(split)];
    return sides.flatMap((holders, side) => {
      const covered = sides[1 - side];
      return redundancyMatrix(failures, covered.length).map((row, at) => ({
        holder: holders[at],
        partition,
        coefficients: range(nodes).map((node) =>
          covered.includes(node) ? row[covered.indexOf(node)] : 0,
        ),
      }));
    });
  });
}

/** Each node's partition p goes to the p-th of the other nodes. */
function clique(nodes: number): Sum[] {
  const holderOf = (node: number, partition: number): number =>
    partition < node ? partition : partition + 1;
  return range(nodes - 1).flatMap((partition) =>
    [partition, partition + 1].map((holder) => ({
      holder,
      partition,
      coefficients: range(nodes).map((node) => Number(holderOf(node, partition) === holder)),
    })),
  );
}

/**
 * How the sums are spread. `whole` does not partition. `clique` has every node cover a part of every
 * other, for one failure. `compact` has as many partitions, in sums of equal width. `balanced` has
 * half as many, so that all nodes hold the same amount when their number is even.
 */
export type Coverage = 'whole' | 'clique' | 'compact' | 'balanced';

/** The data nodes hold each other's sums, so at most half of them may fail. */
export function distributedRedundancy(
  nodes: number,
  failures: number,
  coverage: Coverage = 'balanced',
): Redundancy {
  checkChoice(coverage, ['whole', 'clique', 'compact', 'balanced'], 'coverage');
  checkInteger(nodes, 'the number of nodes', { min: 2, max: 1024 });
  checkInteger(failures, `the number of failures, for ${coverage} coverage,`, {
    min: 1,
    max: coverage === 'clique' ? 1 : nodes >> 1,
  });
  const partitions = { whole: 1, clique: nodes - 1, compact: nodes - 1, balanced: nodes >> 1 }[
    coverage
  ];
  return {
    dataNodes: nodes,
    failures,
    partitions,
    sums: coverage === 'clique' ? clique(nodes) : halves(nodes, failures, partitions),
  };
}
