import { SumSketch } from '../../../sketches/recoverable/nodes.js';
import type { Redundancy, Sum } from '../../../sketches/recoverable/redundancy.js';
import type { Share, Snapshot } from '../../../sketches/recoverable/shares.js';
import { isComplete } from './completeness.js';
import { LAYOUT, type Peers, type PeerSum } from './peers.js';

/** Keeps one sum up to date from shares, and builds it anew from full shares when some were missed. */
export class Holder {
  /** The old sum stays until a new one is whole, since a crashed peer may need it. */
  private sketch?: SumSketch;
  /** For each node in the sum, whether it has all its counts. Only a new life changes that. */
  private complete: (boolean | undefined)[] = [];
  /** Shares that come in while a sum is being built. */
  private held?: Share[];
  private isBehind = true;

  constructor(
    readonly sum: Sum,
    private readonly redundancy: Redundancy,
    private readonly peers: Peers,
  ) {}

  receive(share: Share): void {
    this.held?.push(share);
    const outcome = this.sketch?.apply(share) ?? 'gap';
    // A lower life is a late share, or a restart with the clock set back. The node's snapshot tells.
    this.isBehind ||= outcome === 'gap' || share.life !== this.sketch?.versions[share.node]?.life;
    this.catchUp();
  }

  /** Call it now and then, since a peer may have been away at the last try. */
  catchUp(): void {
    if (this.isBehind && !this.held) void this.rebuild();
  }

  /** As JSON can carry it. Undefined until the sum is first built. */
  report(): PeerSum | undefined {
    if (!this.sketch) return undefined;
    const versions = this.sketch.versions.map(
      (version, node) => version && { ...version, complete: this.complete[node] },
    );
    return { sum: this.sum, versions, cells: [...this.sketch.cells] };
  }

  private async rebuild(): Promise<void> {
    const held: Share[] = (this.held = []);
    const { sum, redundancy, peers } = this;
    const span = LAYOUT.span(sum.partition, redundancy.partitions);
    try {
      const snapshots = await Promise.all(
        sum.coefficients.map(async (weight, node) =>
          weight ? peers.snapshot(node, span) : undefined,
        ),
      );
      const sketch = new SumSketch(LAYOUT, redundancy, sum, (node) => snapshots[node] as Snapshot);
      this.isBehind = held.map((share) => sketch.apply(share)).includes('gap');
      this.sketch = sketch;
      this.complete = snapshots.map((snapshot) => snapshot && isComplete(snapshot));
    } catch {
      this.isBehind = true;
    }
    this.held = undefined;
  }
}
