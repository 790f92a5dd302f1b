import type { Random } from '../../../sketches/random.js';
import type { Client } from './client.js';
import type { CounterHistory } from './counter-history.js';
import { keyOf } from './keys.js';
import type { Recorder } from './recorder.js';

/** Few, so that calls race. */
const AT_ONCE = 3;
const READ_SHARE = 0.25;

/** The counters that all applications share. One that is spent gives way to a new key. */
export class Counters {
  /** While a fault sets this, applications use nothing but counters. */
  isRush = false;
  private readonly live: (CounterHistory | undefined)[] = [];
  private made = 0;

  constructor(private readonly recorder: Recorder) {}

  get keys(): string[] {
    return this.live.flatMap((counter) => counter?.key ?? []);
  }

  /** Resolves to whether the cache answered. */
  async use(client: Client, random: Random): Promise<boolean> {
    const { recorder, live } = this;
    const place = random.below(AT_ONCE);
    const counter = live[place];
    if (!counter || counter.isSpent) {
      const fresh = await recorder.startCounter(client, keyOf('counter', this.made++));
      if (fresh && live[place] === counter) live[place] = fresh;
      return fresh !== undefined;
    }
    const isAcknowledged = (await recorder.increment(client, counter)) === 'acknowledged';
    // Only a later sum shows what an unanswered call did.
    const shouldRead = !isAcknowledged || random.fraction() < READ_SHARE;
    if (shouldRead && (await client.connect())) await recorder.readCounter(client, counter);
    return isAcknowledged;
  }
}
