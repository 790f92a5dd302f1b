import { grown } from '../../common/arrays.js';
import type { RequestChunk } from '../../traces/chunker.js';
import { DEFAULT_SEED } from '../../traces/trace.js';
import { LoadMeter } from '../cluster/load.js';
import { Engine } from '../engine.js';
import { EventQueue } from '../event-queue.js';
import { Future } from '../future.js';
import type { KeyHashes } from '../key-hashes.js';
import { parsePolicy } from '../registry.js';
import { Action, requestFor } from '../requests.js';
import { TIMINGS } from '../timing.js';

class HitsByKey extends LoadMeter {
  hits = new Uint32Array(0);

  override count(key: number, reachesBackend: boolean): number {
    if (!reachesBackend) this.hits[key]++;
    return 0;
  }
}

/** One cache that a user could deploy, with the trace played through it from cold. */
export class Trial {
  /** Reads whose values a slot holds, and those that hit. */
  readonly reads = { cacheable: 0, hit: 0 };
  private readonly meter: HitsByKey;
  private readonly engine: Engine;

  /** @param slots Fewer than `size`, for a sample of the keys. */
  constructor(
    readonly size: number,
    readonly valueBytes: number,
    slots: number,
    hashes: KeyHashes,
  ) {
    const setting = { size: slots, events: new EventQueue(), timing: TIMINGS.ideal, warmup: 0 };
    const context = { ...setting, seed: DEFAULT_SEED, hashes, future: new Future() };
    this.meter = new HitsByKey(1, hashes);
    this.engine = new Engine(parsePolicy('squid').create(context), {
      ...setting,
      load: this.meter,
    });
  }

  get hitsByKey(): Uint32Array {
    return this.meter.hits;
  }

  /** @param needs The bytes of a slot that each request needs. */
  play({ keys }: RequestChunk, needs: Uint32Array, keyCount: number): void {
    const requests = keys.map((request, at) => {
      const fits = needs[at] <= this.valueBytes;
      if (request < 0) return requestFor(fits ? Action.Refill : Action.Remove, ~request);
      if (fits) this.reads.cacheable++;
      return fits ? request : requestFor(Action.ReadTooLarge, request);
    });
    this.meter.hits = grown(this.meter.hits, keyCount);
    this.engine.consume(requests, keyCount);
    this.reads.hit = this.engine.finish().hits;
  }
}
