const PERIOD_MS = 250;

/**
 * How fast a queue is served while it stands. As in CoDel, a queue that soon empties was a burst,
 * and only one that stays shows that its server is overloaded.
 */
export class DrainRate {
  /** Infinity, unless the queue has stood for two periods. It is the better of them, so one pause does not count. */
  perSecond = Infinity;
  private lastPeriod = Infinity;
  private since?: number;
  private served = 0;

  constructor(private readonly now: () => number) {}

  /** Call it for each request that is served. */
  onServed(areOthersWaiting: boolean): void {
    if (!areOthersWaiting) return this.onEmpty();
    const now = this.now();
    const elapsed = now - (this.since ??= now);
    this.served++;
    if (elapsed < PERIOD_MS) return;
    const rate = (1000 * this.served) / elapsed;
    this.perSecond = Math.max(rate, this.lastPeriod);
    [this.lastPeriod, this.since, this.served] = [rate, now, 0];
  }

  private onEmpty(): void {
    this.perSecond = this.lastPeriod = Infinity;
    this.since = undefined;
    this.served = 0;
  }
}
