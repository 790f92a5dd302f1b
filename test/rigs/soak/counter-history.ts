import type { Allowances } from './allowances.js';
import { nameOf } from './keys.js';
import {
  type Answer,
  begun,
  Breach,
  type Increment,
  type Read,
  type Sender,
  type Span,
  type WriteOutcome,
} from './operations.js';

/** As many digits in base 4 as stay under 2^63. */
const CALLS = 31;

function timesIn(sum: bigint, { step }: Increment): bigint {
  return (sum / step) % 4n;
}

/**
 * Checks one counter, which starts at 0 and is never set again. Call n adds 4^n, so a sum's digits say
 * how often each call was applied, and calls that failed cannot hide one that was applied twice.
 */
export class CounterHistory {
  private readonly calls: Increment[] = [];
  private wasLost = false;

  /** @param set The write that made it 0. */
  constructor(
    readonly key: string,
    private readonly set: Span,
    private readonly allowances: Allowances,
  ) {}

  get isSpent(): boolean {
    return this.wasLost || this.calls.length === CALLS;
  }

  beginIncrement(sender: Sender, start: number): Increment {
    const step = 4n ** BigInt(this.calls.length);
    const call: Increment = { kind: 'incr', step, ...begun(nameOf(this.key), sender, start) };
    this.calls.push(call);
    return call;
  }

  endIncrement(call: Increment, outcome: WriteOutcome, sum: bigint | undefined, end: number): void {
    Object.assign(call, { outcome, sum, end });
    if (outcome === 'not stored') this.checkAbsence(call);
    if (sum === undefined) return;
    const twin = this.calls.find((other) => other !== call && other.sum === sum);
    if (twin) throw new Breach('two incr calls returned the same sum', [twin, call]);
    this.checkSum(sum, call);
    if (timesIn(sum, call) === 0n) throw lost(call, call);
    if (!this.isKept(call)) return;
    // Of two that overlap, the one that came second must have counted the other.
    for (const other of this.calls)
      if (this.isKept(other) && timesIn(sum, other) + timesIn(other.sum ?? 0n, call) === 0n)
        throw lost(other, call);
  }

  checkRead(sender: Sender, { start, end }: Span, answer: Answer): void {
    const read: Read = { kind: 'get', ...begun(nameOf(this.key), sender, start), end, answer };
    if (answer.outcome === 'absent') this.checkAbsence(read);
    if (answer.value === undefined) return;
    if (!/^\d+$/.test(answer.value)) throw new Breach('a counter held no number', [read]);
    this.checkSum(BigInt(answer.value), read);
  }

  private isKept(call: Increment): boolean {
    return call.outcome === 'acknowledged' && !this.allowances.mayUndo(call);
  }

  private checkSum(sum: bigint, witness: Read | Increment): void {
    for (const call of this.calls) {
      const times = timesIn(sum, call);
      if (times > 1n)
        throw new Breach('one incr was applied more than once', [...new Set([call, witness])]);
      if (times > 0n || !this.isKept(call)) continue;
      const mayMiss =
        witness.kind === 'get' ? this.allowances.mayMiss(witness, call) : witness.start <= call.end;
      if (!mayMiss) throw lost(call, witness);
    }
    if (sum >= 4n ** BigInt(this.calls.length))
      throw new Breach('a counter held an increment that nobody sent', [witness]);
  }

  private checkAbsence(witness: Read | Increment): void {
    const { allowances, set } = this;
    this.wasLost = allowances.mayUndo(set) || allowances.losses.some(({ end }) => end >= set.start);
    if (!this.wasLost) throw new Breach('a counter vanished from a sound store', [witness]);
  }
}

function lost(call: Increment, witness: Read | Increment): Breach {
  return new Breach('an acknowledged increment was lost', [...new Set([call, witness])]);
}
