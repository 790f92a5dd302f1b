import type { Allowances } from './allowances.js';
import { Breach, type Read, type Write } from './operations.js';

/** Far more than can succeed on one key while one application holds a number. */
const NUMBERS_KEPT = 256;

/** Checks that one key's `cas` calls succeed only if nothing was written since their read. */
export class CasHistory {
  /** Of the acknowledged writes, the last to begin. */
  private newest?: Write;
  /** Calls that must not succeed, each with the write that came between. */
  private readonly overtaken = new WeakMap<Write, Write>();
  private readonly winners = new Map<bigint | Write | undefined, Write>();

  constructor(private readonly allowances: Allowances) {}

  begin(cas: Write, read: Read): void {
    cas.basis = read;
    if (this.newest && this.newest.start > read.end) this.overtaken.set(cas, this.newest);
  }

  /** Takes every kind of write. */
  acknowledge(write: Write): void {
    const isNewest = !this.newest || write.start > this.newest.start;
    if (isNewest && !this.allowances.mayUndo(write)) this.newest = write;
    if (write.basis) this.checkWinner(write, write.basis);
  }

  private checkWinner(cas: Write, read: Read): void {
    // Two reads of one version count as the same read. Two deployments number it differently.
    const version = (this.allowances.lagMs > 0 ? read.source : undefined) ?? read.answer?.cas;
    const rival = this.winners.get(version);
    if (rival) throw new Breach('two cas calls succeeded on the same read', [read, rival, cas]);
    const between = this.overtaken.get(cas);
    if (between)
      throw new Breach('a cas succeeded after a write that followed its read', [
        read,
        between,
        cas,
      ]);
    if (this.winners.set(version, cas).size > NUMBERS_KEPT)
      this.winners.delete(this.winners.keys().next().value);
  }
}
