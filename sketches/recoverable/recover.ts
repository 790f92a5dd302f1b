import { checkType } from '../../common/arguments.js';
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkInstance } from '../checks.js';
import { checkCells, type Scope, scopeOf, SketchLayout, type Span } from './layout.js';
import { checkRedundancy, checkSum, type Redundancy, type Sum } from './redundancy.js';
import { checkSnapshot, checkVersion, type Snapshot, type Version } from './shares.js';

export class RecoveryError extends Error {
  override readonly name = 'RecoveryError';
}

/** A `SumSketch`, or a copy of one. */
export interface HeldSum {
  sum: Sum;
  cells: ArrayLike<number>;
  versions: readonly (Version | null | undefined)[];
}

export interface Survivors {
  sums: readonly HeldSum[];
  /** A surviving node's cells as they were at a version. */
  snapshot(
    node: number,
    span: Span,
    version: Version,
  ): Snapshot | undefined | Promise<Snapshot | undefined>;
}

/** Weights of the failed nodes, and then what they add up to in each cell. */
type Equation = bigint[];

function exact(cell: number): bigint {
  if (Number.isSafeInteger(cell)) return BigInt(cell);
  throw new RecoveryError('a sum has passed 2^53, so it is no longer exact');
}

async function equationOf(
  { sum, cells, versions }: HeldSum,
  failed: readonly number[],
  scope: Scope,
  survivors: Survivors,
): Promise<Equation> {
  const span = { start: scope.start, end: scope.end };
  const rest = Array.from(cells, exact);
  // The holder may go on applying shares while the snapshots are awaited.
  for (const [node, version] of versions.map((held) => held && { ...held }).entries()) {
    if (!version || failed.includes(node)) continue;
    const snapshot = await survivors.snapshot(node, span, version);
    if (snapshot) checkSnapshot(snapshot, scope);
    if (snapshot?.life !== version.life || snapshot.batches !== version.batches)
      throw new RecoveryError(
        `node ${node} cannot give its sketch as node ${sum.holder}'s sum has it`,
      );
    for (let at = 0; at < snapshot.cells.length; at++)
      rest[at] -= BigInt(sum.coefficients[node]) * exact(snapshot.cells[at]);
  }
  return [...failed.map((node) => BigInt(sum.coefficients[node])), ...rest];
}

/** Bareiss's elimination, in which every division is exact. Returns each unknown's cells. */
function solve(equations: Equation[], unknowns: number): number[][] {
  let divisor = 1n;
  for (const column of range(unknowns)) {
    const row = equations.findIndex((equation, at) => at >= column && equation[column] !== 0n);
    if (row < 0) throw new RecoveryError('too few sums are left to cover the failed nodes');
    const pivot = equations[row];
    equations[row] = equations[column];
    equations = equations.map((equation, at) =>
      at === column
        ? pivot
        : equation.map(
            (entry, place) => (entry * pivot[column] - equation[column] * pivot[place]) / divisor,
          ),
    );
    divisor = pivot[column];
  }
  const solved = equations.slice(0, unknowns).map((equation) => equation.slice(unknowns));
  const isSound = solved.flat().every((entry) => entry % divisor === 0n && entry / divisor >= 0n);
  if (
    !isSound ||
    equations
      .slice(unknowns)
      .flat()
      .some((entry) => entry !== 0n)
  )
    throw new RecoveryError('the sums disagree');
  return solved.map((cells) => cells.map((entry) => Number(entry / divisor)));
}

/** Sums that caught different last batches of a failed node are equations in different unknowns. */
function checkInStep(sums: readonly HeldSum[], failed: readonly number[]): void {
  for (const node of failed) {
    const versions = sums.flatMap(({ versions: held }) =>
      held[node] ? [`${held[node].life} ${held[node].batches}`] : [],
    );
    if (new Set(versions).size > 1)
      throw new RecoveryError(
        `the sums hold different batches of node ${node}; pass its last share on first`,
      );
  }
}

function checkHeld(
  held: HeldSum,
  layout: SketchLayout,
  { dataNodes, partitions }: Redundancy,
): void {
  checkType(held, 'object', 'a held sum');
  const { sum, cells, versions } = held;
  checkSum(sum);
  if (sum.coefficients.length !== dataNodes)
    throw new InputError(
      'a sum is for another number of nodes; pass the redundancy that it came from',
    );
  const { start, end } = layout.span(sum.partition, partitions);
  checkCells(cells, end - start, 'a sum');
  checkType(versions, 'array', 'a sum’s versions');
  for (const [node, coefficient] of sum.coefficients.entries())
    if (coefficient !== 0) checkVersion(versions[node] as Version, 'a covered node’s version');
}

function checkRequest(
  layout: SketchLayout,
  redundancy: Redundancy,
  failedNodes: readonly number[],
  survivors: Survivors,
): void {
  checkInstance(layout, SketchLayout, 'the layout');
  checkRedundancy(redundancy);
  const max = redundancy.sums.reduce(
    (last, { holder }) => Math.max(last, holder),
    redundancy.dataNodes - 1,
  );
  checkType(failedNodes, 'array', 'the failed nodes');
  for (const node of failedNodes) checkInteger(node, 'a failed node', { min: 0, max });
  checkType(survivors, 'object', 'the survivors');
  checkType(survivors.sums, 'array', 'the survivors’ sums');
  checkType(Reflect.get(survivors, 'snapshot'), 'function', 'the survivors’ snapshot');
  for (const held of survivors.sums) checkHeld(held, layout, redundancy);
}

/** The sketches of the failed data nodes, as of their last shares. It is exact, or it throws. */
export async function recoverSketches(
  layout: SketchLayout,
  redundancy: Redundancy,
  failedNodes: readonly number[],
  survivors: Survivors,
): Promise<Map<number, Float64Array>> {
  checkRequest(layout, redundancy, failedNodes, survivors);
  const { dataNodes, failures, partitions } = redundancy;
  const down = [...new Set(failedNodes)];
  if (down.length > failures)
    throw new RecoveryError(`${down.length} nodes failed, and the redundancy covers ${failures}`);
  const failed = down.filter((node) => node < dataNodes);
  const recovered = new Map(failed.map((node) => [node, new Float64Array(layout.cells)]));
  for (const partition of range(partitions)) {
    const span = layout.span(partition, partitions);
    const useful = survivors.sums.filter(
      ({ sum }) =>
        sum.partition === partition &&
        !down.includes(sum.holder) &&
        failed.some((node) => sum.coefficients[node] !== 0),
    );
    checkInStep(useful, failed);
    const equations = await Promise.all(
      useful.map((held) => equationOf(held, failed, scopeOf(layout, span), survivors)),
    );
    solve(equations, failed.length).forEach((cells, at) =>
      recovered.get(failed[at])?.set(cells, span.start),
    );
  }
  return recovered;
}
