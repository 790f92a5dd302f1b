import { setTimeout as sleep } from 'node:timers/promises';
import { sum as total } from '../../../common/arrays.js';
import { messageOf } from '../../../common/errors.js';
import { atEndOfTurn } from '../../../common/turn.js';
import { DataSketch } from '../../../sketches/recoverable/nodes.js';
import { recoverSketches } from '../../../sketches/recoverable/recover.js';
import {
  distributedRedundancy,
  type Redundancy,
} from '../../../sketches/recoverable/redundancy.js';
import type { Share } from '../../../sketches/recoverable/shares.js';
import { isComplete, newLife } from './completeness.js';
import { Holder } from './holder.js';
import { LAYOUT, type NodeCounts, type Peers } from './peers.js';

export const BATCH_REQUESTS = 1024;
const BATCH_MS = 250;
/** An older peer that has restarted builds its sums only when it gets a share, even an empty one. */
const IDLE_SHARE_MS = 5000;
const RECOVERY_ATTEMPTS = 5;
const RECOVERY_PAUSE_MS = 200;

type SentShare = Omit<Share, 'bytes'> & { partition: number; bytes: string };

/** One backend's count of the keys that it serves, and its part in keeping its peers' counts safe. */
export class Statistics {
  /** False once a crash has cost this backend its earlier counts. */
  complete = true;
  readonly holders: Holder[];
  private readonly redundancy?: Redundancy;
  private counted?: DataSketch;
  private uncounted: Buffer[] = [];
  private readonly shareSoon = atEndOfTurn(() => this.share());
  /** When the holders are next owed a share, if nothing is served till then. */
  private idleUntil = 0;
  private life = 0;
  /** The holders whose sums are known to have no later life of this backend. */
  private readonly checked = new Set<number>();
  private lostBefore = false;
  private timer?: NodeJS.Timeout;
  /** One queue for each sum, so that shares arrive in order. */
  private readonly sending = new Map<object, { tail: Promise<unknown>; length: number }>();

  constructor(
    private readonly node: number,
    private readonly peers: Peers,
  ) {
    const nodes = peers.addresses.length;
    // Unpartitioned past eight, or each batch would go to half of the cluster.
    const redundancy = (this.redundancy =
      nodes > 1 ? distributedRedundancy(nodes, 1, nodes > 8 ? 'whole' : 'balanced') : undefined);
    this.holders =
      redundancy?.sums
        .filter(({ holder }) => holder === node)
        .map((sum) => new Holder(sum, redundancy, peers)) ?? [];
  }

  /** With `rejoin`, from the peers' sums. Returns why, if the counts are lost. */
  async start(rejoin: boolean): Promise<string | undefined> {
    let problem: string | undefined;
    const recovered = rejoin
      ? await this.recover().catch((error: unknown) => void (problem = messageOf(error)))
      : undefined;
    this.complete = problem === undefined && !this.lostBefore;
    this.beginLife(recovered);
    if (this.redundancy) this.timer = setInterval(() => this.onTimer(), BATCH_MS);
    this.share();
    return problem;
  }

  /** Absent while it is being recovered. */
  get sketch(): DataSketch | undefined {
    for (const key of this.uncounted) this.counted?.add(key);
    this.uncounted = [];
    return this.counted;
  }

  /** A request only leaves its key here. The keys are counted a batch at a time, or when someone asks. */
  count(key: Buffer): void {
    if (this.uncounted.push(key) + (this.counted?.batchSize ?? 0) >= BATCH_REQUESTS)
      this.shareSoon();
  }

  counts(sketch: DataSketch, key: Buffer): NodeCounts {
    const cells = Array.from(LAYOUT.cellsOf(key), (cell) => sketch.cells[cell]);
    return {
      cells,
      total: total(sketch.cells.subarray(0, LAYOUT.shape.width)),
      complete: this.complete,
    };
  }

  close(): void {
    clearInterval(this.timer);
  }

  private beginLife(cells: Float64Array | undefined, after?: number): void {
    this.life = newLife(this.complete, after);
    this.counted = new DataSketch(LAYOUT, this.node, this.life, 'flow-table', cells);
    this.idleUntil = 0;
  }

  private onTimer(): void {
    for (const holder of this.holders) holder.catchUp();
    if (this.sketch?.batchSize !== 0 || performance.now() >= this.idleUntil) this.share();
  }

  private share(): void {
    const { redundancy, sending } = this;
    this.idleUntil = performance.now() + IDLE_SHARE_MS;
    const shareFor = this.sketch?.share();
    if (!shareFor || !redundancy) return;
    for (const sum of redundancy.sums.filter(({ coefficients }) => coefficients[this.node] !== 0)) {
      const queue = sending.get(sum) ?? { tail: Promise.resolve(), length: 0 };
      // A holder that is this far behind will see the gap, and ask for a full share.
      if (queue.length > 64) continue;
      const share = shareFor(LAYOUT.span(sum.partition, redundancy.partitions));
      const sent: SentShare = {
        ...share,
        partition: sum.partition,
        bytes: Buffer.from(share.bytes).toString('base64'),
      };
      queue.length++;
      queue.tail = queue.tail
        .then(() => this.send(sum.holder, sent).catch(() => (this.idleUntil = 0)))
        .then(() => queue.length--);
      sending.set(sum, queue);
    }
  }

  private async send(holder: number, share: SentShare): Promise<void> {
    await this.peers.call(holder, '/share', share);
    if (this.checked.has(holder)) return;
    // An older holder ignores a life below the one that it has, and the clock may have been set back.
    const sums = await this.peers.sums(holder);
    const held = Math.max(...sums.map(({ versions }) => versions[this.node]?.life ?? 0));
    if (held > this.life) this.beginLife(this.sketch?.cells, held);
    this.checked.add(holder);
  }

  private async recover(attempt = 1): Promise<Float64Array | undefined> {
    const { redundancy, peers, node } = this;
    if (!redundancy) throw new Error('a lone backend has no peers');
    try {
      const holders = new Set(
        redundancy.sums
          .filter(({ coefficients }) => coefficients[node] !== 0)
          .map(({ holder }) => holder),
      );
      const sums = (await Promise.all([...holders].map((holder) => peers.sums(holder)))).flat();
      this.lostBefore = sums
        .flatMap(({ versions }) => versions[node] ?? [])
        .some((version) => !isComplete(version));
      return (
        await recoverSketches(LAYOUT, redundancy, [node], {
          sums,
          snapshot: peers.snapshot.bind(peers),
        })
      ).get(node);
    } catch (error) {
      if (attempt === RECOVERY_ATTEMPTS) throw error;
      await sleep(RECOVERY_PAUSE_MS);
      return this.recover(attempt + 1);
    }
  }
}
