/** Holds things up to a total of bytes. The longest unused go first, and all go after a while. */
export class Shelf<Name, Thing> {
  private readonly entries = new Map<Name, { thing: Thing; bytes: number; usedAt: number }>();
  private bytes = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly maxBytes: number,
    private readonly keepMs: number,
  ) {}

  put(name: Name, thing: Thing, bytes: number): void {
    this.take(name);
    this.entries.set(name, { thing, bytes, usedAt: performance.now() });
    this.bytes += bytes;
    this.tidy();
  }

  use(name: Name): Thing | undefined {
    const entry = this.entries.get(name);
    if (entry) this.put(name, entry.thing, entry.bytes);
    return entry?.thing;
  }

  take(name: Name): Thing | undefined {
    const entry = this.entries.get(name);
    this.entries.delete(name);
    this.bytes -= entry?.bytes ?? 0;
    return entry?.thing;
  }

  private tidy(): void {
    const stale = performance.now() - this.keepMs;
    for (const [name, { usedAt }] of this.entries) {
      if (this.bytes <= this.maxBytes && usedAt > stale) break;
      this.take(name);
    }
    if (this.entries.size === 0) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.tidy();
    }, this.keepMs).unref();
  }
}
