import type { BackendCounts, LiveStatus } from '../page-data.js';
import { countAxis, decimalAxis } from '../charts/axes.js';
import { Card } from './card.js';
import { historyChart, WINDOW_SECONDS } from './history.js';
import type { Chart, Point } from '../charts/plot.js';
import { el } from './dom.js';

type Measure = (gained: (name: keyof BackendCounts) => number, seconds: number) => number;

/** The Live view's charts of each backend's load and latency. */
export class BackendHistory {
  readonly element = el('div', { className: 'grid' });
  private polls: { time: number; backends: LiveStatus['backends'] }[] = [];
  private cards: Card[] = [];

  record(backends: LiveStatus['backends']): void {
    if (backends.length === 0) return;
    const time = performance.now() / 1000;
    this.polls = [
      ...this.polls.filter((old) => old.time > time - WINDOW_SECONDS),
      { time, backends },
    ];
    const charts = this.charts();
    if (this.cards.length === 0) {
      this.cards = charts.map((chart) => new Card(chart, 240, true));
      this.element.append(...this.cards.map((card) => card.element));
    }
    for (const [at, chart] of charts.entries()) this.cards[at].show(chart);
  }

  private charts(): Chart[] {
    return [
      historyChart(
        'live-backend-load',
        'Load on each backend',
        countAxis('Requests (per second)', 'a second', { includes: [0] }),
        this.lines((gained, seconds) => gained('requests') / seconds),
      ),
      historyChart(
        'live-backend-latency',
        'Latency at each backend',
        decimalAxis('Mean time of a read (ms)', ' ms', 2, { includes: [0] }),
        this.lines((gained) => (1000 * gained('readSeconds')) / gained('reads')),
      ),
    ];
  }

  private lines(measure: Measure): Record<string, Point[]> {
    const { polls } = this;
    const latest = polls[polls.length - 1];
    const lineOf = (backend: number): Point[] =>
      polls.slice(1).flatMap(({ time, backends }, at): Point[] => {
        const [before, after] = [polls[at].backends[backend], backends[backend]];
        // One that has restarted counts from zero.
        if (!before || !after || after.requests < before.requests) return [];
        const gained = (name: keyof BackendCounts): number => after[name] - before[name];
        return [[time - latest.time, measure(gained, time - polls[at].time)]];
      });
    return Object.fromEntries(latest.backends.map((_, at) => [`backend ${at}`, lineOf(at)]));
  }
}
