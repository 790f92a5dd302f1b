import { checkType } from '../../common/arguments.js';
import { InputError } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';
import { checkAlike, checkInstance, checkList, WHOLE } from '../checks.js';
import { findCells } from '../count-min.js';
import { type Key, plainKey } from '../hash.js';
import {
  type Batch,
  type BatchKind,
  checkKind,
  createBatch,
  decodeBatch,
  REPRESENTATIONS,
} from './batches.js';
import { checkCells, type Scope, scopeOf, SketchLayout, type Span } from './layout.js';
import { checkSum, type Redundancy, type Sum } from './redundancy.js';
import {
  checkShare,
  checkSnapshot,
  checkVersion,
  type Share,
  type Snapshot,
  type Version,
} from './shares.js';

/** How far back a node can turn its sketch, to match a sum that has not caught up. */
const HISTORY = 256;

/** A data node's sketch. Updates gather in a batch until they are shared. */
export class DataSketch {
  /** The open batch included. */
  readonly cells: Float64Array;
  batchSize = 0;
  private batches = 0;
  private batch: Batch;
  private readonly found: Int32Array;
  /** The latest last. */
  private readonly history: Batch[] = [];

  /** @param recovered The cells to start from, after a crash. */
  constructor(
    private readonly layout: SketchLayout,
    private readonly node: number,
    private readonly life: number,
    private readonly kind: BatchKind = 'flow-table',
    recovered: ArrayLike<number> = [],
  ) {
    checkInstance(layout, SketchLayout, 'the layout');
    checkInteger(node, 'the node', WHOLE);
    checkInteger(life, 'the life', WHOLE);
    checkKind(kind);
    checkList(recovered, 'the recovered sketch');
    if (recovered.length > 0) checkCells(recovered, layout.cells, 'the recovered sketch');
    this.cells = new Float64Array(layout.cells);
    this.cells.set(recovered);
    this.found = new Int32Array(layout.shape.rows);
    this.batch = createBatch(kind, layout);
  }

  add(key: Key): void {
    const plain = plainKey(key);
    // The batch first, since only that can run out of room.
    this.batch.add(plain);
    const { seed, shape } = this.layout;
    for (const cell of findCells(plain, seed, shape.width, this.found)) this.cells[cell]++;
    this.batchSize++;
  }

  estimate(key: Key): number {
    return this.layout.estimate(this.cells, key);
  }

  /** Closes the batch. Returns what makes its share for each holder's span. */
  share(): (span: Span) => Share {
    const { batch, node, life, kind } = this;
    const batches = ++this.batches;
    if (this.history.push(batch) > HISTORY) this.history.shift();
    [this.batch, this.batchSize] = [createBatch(kind, this.layout), 0];
    return (span) => {
      const scope = scopeOf(this.layout, span);
      return { node, life, batches, kind, bytes: batch.encode(span), scope };
    };
  }

  /** As of the latest share, or of an earlier one. Undefined if that is too long ago. */
  snapshot(
    span: Span,
    version: Version = { life: this.life, batches: this.batches },
  ): Snapshot | undefined {
    const scope = scopeOf(this.layout, span);
    checkVersion(version, 'a version');
    const back = this.batches - version.batches;
    if (version.life !== this.life || !(back >= 0 && back <= this.history.length)) return undefined;
    const cells = this.cells.slice(span.start, span.end);
    for (const batch of [...this.history.slice(this.history.length - back), this.batch]) {
      for (const [cell, count] of decodeBatch(this.kind, batch.encode(span), this.layout, span))
        cells[cell - span.start] -= count;
    }
    return { life: version.life, batches: version.batches, cells, scope };
  }
}

/** A holder's sum, with the version of each node that is in it. */
export class SumSketch {
  readonly span: Span;
  readonly cells: Float64Array;
  readonly versions: (Version | undefined)[];
  private readonly scope: Scope;

  /** Starts from a full share of each covered node. With none, from nodes that have counted nothing in life 0. */
  constructor(
    private readonly layout: SketchLayout,
    redundancy: Redundancy,
    readonly sum: Sum,
    snapshotOf: (node: number) => Snapshot = () => ({ life: 0, batches: 0, cells: [] }),
  ) {
    checkInstance(layout, SketchLayout, 'the layout');
    checkType(redundancy, 'object', 'the redundancy');
    checkSum(sum);
    checkType(snapshotOf, 'function', 'what gives the snapshots');
    this.span = layout.span(sum.partition, redundancy.partitions);
    this.scope = scopeOf(layout, this.span);
    this.cells = new Float64Array(this.span.end - this.span.start);
    this.versions = sum.coefficients.map((coefficient, node) => {
      if (coefficient === 0) return undefined;
      const snapshot = snapshotOf(node);
      checkSnapshot(snapshot, this.scope);
      const { life, batches, cells } = snapshot;
      for (let at = 0; at < cells.length; at++) this.cells[at] += coefficient * cells[at];
      return { life, batches };
    });
  }

  /** A repeated or late share is `old`, and changes nothing. After a `gap`, the sum must be built anew. */
  apply(share: Share): 'applied' | 'old' | 'gap' {
    checkShare(share);
    const { node, life, batches, kind, bytes } = share;
    const scope = {
      ...(share.scope ?? this.scope),
      ...(REPRESENTATIONS[kind].suitsAnySpan && this.span),
    };
    checkAlike(this.scope, scope, 'the share is not for this sum');
    const known = this.versions[node];
    if (!known) throw new InputError(`this sum does not cover node ${node}`);
    if (life < known.life || (life === known.life && batches <= known.batches)) return 'old';
    if (life > known.life || batches > known.batches + 1) return 'gap';
    for (const [cell, count] of decodeBatch(kind, bytes, this.layout, this.span)) {
      this.cells[cell - this.span.start] += this.sum.coefficients[node] * count;
    }
    known.batches = batches;
    return 'applied';
  }
}
