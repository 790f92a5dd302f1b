import { InputError } from '../../common/errors.js';
import type { Key } from '../hash.js';
import { type Batch, type BatchKind, createBatch, decodeBatch } from './batches.js';
import type { SketchLayout, Span } from './layout.js';
import type { Redundancy, Sum } from './redundancy.js';

/** How far back a node can turn its sketch, to match a sum that has not caught up. */
const HISTORY = 256;

/** A point in a node's life. Each restart has a later `life`, and counts its batches from 0. */
export interface Version {
  life: number;
  batches: number;
}

/** A full share: one node's cells in a span. */
export interface Snapshot extends Version {
  cells: ArrayLike<number>;
}

/** An incremental share: the batch that took a node to this version. */
export interface Share extends Version {
  node: number;
  kind: BatchKind;
  bytes: Uint8Array;
}

/** A data node's sketch. Updates gather in a batch until they are shared. */
export class DataSketch {
  /** The open batch included. */
  readonly cells: Float64Array;
  batchSize = 0;
  private batches = 0;
  private batch: Batch;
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
    this.cells = new Float64Array(layout.cells);
    this.cells.set(recovered);
    this.batch = createBatch(kind, layout);
  }

  add(key: string | Uint8Array): void {
    const bytes = typeof key === 'string' ? Buffer.from(key) : key;
    for (const cell of this.layout.cellsOf(bytes)) this.cells[cell]++;
    this.batch.add(bytes);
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
    return (span) => ({ node, life, batches, kind, bytes: batch.encode(span) });
  }

  /** As of the latest share, or of an earlier one. Undefined if that is too long ago. */
  snapshot(
    span: Span,
    version: Version = { life: this.life, batches: this.batches },
  ): Snapshot | undefined {
    const back = this.batches - version.batches;
    if (version.life !== this.life || !(back >= 0 && back <= this.history.length)) return undefined;
    const cells = this.cells.slice(span.start, span.end);
    for (const batch of [...this.history.slice(this.history.length - back), this.batch]) {
      for (const [cell, count] of decodeBatch(this.kind, batch.encode(span), this.layout, span))
        cells[cell - span.start] -= count;
    }
    return { life: version.life, batches: version.batches, cells };
  }
}

/** A holder's sum, with the version of each node that is in it. */
export class SumSketch {
  readonly span: Span;
  readonly cells: Float64Array;
  readonly versions: (Version | undefined)[];

  /** Starts from a full share of each covered node. With none, from nodes that have counted nothing in life 0. */
  constructor(
    private readonly layout: SketchLayout,
    { partitions }: Redundancy,
    readonly sum: Sum,
    snapshotOf: (node: number) => Snapshot = () => ({ life: 0, batches: 0, cells: [] }),
  ) {
    this.span = layout.span(sum.partition, partitions);
    this.cells = new Float64Array(this.span.end - this.span.start);
    this.versions = sum.coefficients.map((coefficient, node) => {
      if (coefficient === 0) return undefined;
      const { life, batches, cells } = snapshotOf(node);
      for (let at = 0; at < cells.length; at++) this.cells[at] += coefficient * cells[at];
      return { life, batches };
    });
  }

  /** A repeated or late share is `old`, and changes nothing. After a `gap`, the sum must be built anew. */
  apply({ node, life, batches, kind, bytes }: Share): 'applied' | 'old' | 'gap' {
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
