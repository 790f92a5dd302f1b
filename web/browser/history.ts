import { decimalAxis } from '../charts/axes.js';
import { lookInTurn } from '../charts/look.js';
import type { Axis, Chart, Point } from '../charts/plot.js';
import type { LiveStatus } from '../page-data.js';

const WINDOW_SECONDS = 120;
/** Polls that are further apart than this say nothing of the moments between them. */
const MAX_STEP_SECONDS = 6;

type Counts<Name extends string> = Record<Name, number> | undefined;

/** The last two minutes' polls, of which those that failed have no status. */
export class History {
  private polls: { time: number; status?: LiveStatus }[] = [];

  record(status?: LiveStatus): void {
    // This clock goes on while the machine sleeps.
    const time = Date.now() / 1000;
    this.polls = [
      ...this.polls.filter((old) => old.time > time - WINDOW_SECONDS),
      { time, status },
    ];
  }

  get lastKnown(): LiveStatus | undefined {
    return this.polls.findLast(({ status }) => status)?.status;
  }

  /** A measure of some counters' rates at each poll, or NaN where it was not seen. */
  line<Name extends string>(
    countsOf: (status: LiveStatus) => Counts<Name>,
    measure: (rate: (name: Name) => number) => number,
  ): Point[] {
    const now = this.polls.at(-1)?.time ?? 0;
    return this.polls.slice(1).map(({ time, status }, at): Point => {
      const earlier = this.polls[at];
      const [before, after] = [earlier.status, status].map((one) => one && countsOf(one));
      const seconds = (status?.askedAt ?? NaN) - (earlier.status?.askedAt ?? NaN);
      if (!before || !after || !(seconds > 0) || time - earlier.time > MAX_STEP_SECONDS)
        return [time - now, NaN];
      // A part that has restarted counts from zero.
      const rate = (name: Name): number =>
        after[name] < before[name] ? NaN : (after[name] - before[name]) / seconds;
      return [time - now, measure(rate)];
    });
  }
}

export function historyChart(
  id: string,
  title: string,
  y: Axis,
  lines: Record<string, Point[]>,
): Chart {
  const x = decimalAxis('Time (seconds from now)', ' s', 0, { includes: [-WINDOW_SECONDS, 0] });
  const series = Object.entries(lines).map(([name, points], turn) => ({
    name,
    look: { color: lookInTurn(turn).color, dash: turn < 7 ? undefined : '5 2' },
    points,
  }));
  const context = `A live deployment, at ${new Date().toISOString()}`;
  return { id, title, context, x, y, series, empty: 'Nothing was seen in the last two minutes.' };
}
