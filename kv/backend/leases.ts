const TICK_MS = 25;
/** As many as the largest build has slots. */
const MAX_LEASES = 2 ** 18;

/**
 * Bounds the life of the switch's copies, for `--max-stale`. A regular flush would be simpler, but
 * the switch's generation would wrap, and an old copy in a quiet slot could then match again.
 */
export class Leases {
  /** When each ends, the soonest first. */
  private readonly ends = new Map<string, number>();
  private readonly timer = setInterval(() => this.expire(), TICK_MS).unref();

  constructor(
    private readonly lifeMs: number,
    private readonly drop: (key: Buffer) => void,
  ) {}

  /** Returns false if there are too many, and the key must not be cached. */
  grant(key: Buffer): boolean {
    const name = key.toString('latin1');
    if (this.ends.has(name)) return true;
    if (this.ends.size === MAX_LEASES) return false;
    this.ends.set(name, performance.now() + this.lifeMs - TICK_MS);
    return true;
  }

  /** A flush that is on its way ends them all. */
  clear(): void {
    this.ends.clear();
  }

  close(): void {
    clearInterval(this.timer);
  }

  private expire(): void {
    const now = performance.now();
    for (const [name, end] of this.ends) {
      if (end > now) return;
      this.ends.delete(name);
      this.drop(Buffer.from(name, 'latin1'));
    }
  }
}
