import { InputError } from '../../common/errors.js';
import { HeavyHitters } from '../../sketches/heavy-hitters/squid-hh.js';
import type { HotReport } from './hot-report.js';
import { HIT, REASONS } from './miss-reasons.js';

const COUNTERS = 2 ** 11;
const WINDOW_MS = 10_000;
/** Each time that a window has taken this many more samples, it takes them half as often. */
const SAMPLES_A_STEP = 2 ** 11;
const MOST_ROWS = 500;

interface Window {
  /** Of a reason's character and then a key. */
  sketch: HeavyHitters<string>;
  startedAt: number;
  samples: number;
}

function newWindow(): Window {
  const sketch = new HeavyHitters<string>(COUNTERS, { simd: false });
  return { sketch, startedAt: performance.now(), samples: 0 };
}

/** The keys that a gateway has read most in the last 10 to 20 s, by SQUID-HH over a sample of its reads. */
export class HotKeys {
  private windows = [newWindow()];
  private readonly timer = setInterval(() => this.turn(), WINDOW_MS).unref();
  /** How many reads each sample stands for. */
  private stride = 1;
  private skips = 0;

  /** @param key In Latin-1. */
  count(key: string, reason: number): void {
    if (--this.skips < 0) this.sample(key, reason);
  }

  report(): HotReport {
    const seconds = (performance.now() - (this.windows.at(-1) as Window).startedAt) / 1000;
    const rates = this.windows.flatMap(({ sketch }) =>
      sketch.top(MOST_ROWS).map(({ key: name, estimate }) => ({
        hex: Buffer.from(name.slice(1), 'latin1').toString('hex'),
        reason: REASONS[name.charCodeAt(0) + HIT],
        // What is sure, so that a flood of cold keys makes none look warm.
        rate: (estimate - sketch.maxError) / seconds,
      })),
    );
    return { seconds, rates: rates.filter(({ rate }) => rate > 0) };
  }

  close(): void {
    clearInterval(this.timer);
  }

  private sample(key: string, reason: number): void {
    const [window] = this.windows;
    // A copy, since a key is a slice that would keep all that its connection had read.
    const name = Buffer.from(String.fromCharCode(reason - HIT) + key, 'latin1').toString('latin1');
    try {
      window.sketch.add(name, this.stride);
    } catch (error) {
      // Two keys with one hash. The later goes uncounted.
      if (!(error instanceof InputError)) throw error;
    }
    if (++window.samples % SAMPLES_A_STEP === 0) this.stride *= 2;
    // At random, so that no pattern of requests hides a key.
    this.skips = Math.floor(Math.random() * (2 * this.stride - 1));
  }

  private turn(): void {
    this.windows = [newWindow(), this.windows[0]];
    [this.stride, this.skips] = [1, 0];
  }
}
