import { bin } from 'd3-array';
import { messageOf } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';
import type {
  ControllerStatus,
  Counters,
  RoundReport,
} from '../../controlplane/controller/status.js';
import type { LiveStatus } from '../page-data.js';
import { callServer } from './api.js';
import { BackendHistory } from './backend-history.js';
import { countAxis, decimalAxis } from '../charts/axes.js';
import { Card } from './card.js';
import { historyChart, WINDOW_SECONDS } from './history.js';
import { Color } from '../charts/look.js';
import type { Chart, Point } from '../charts/plot.js';
import { el, notice } from './dom.js';

const POLL_MS = 1000;

/** Between two polls. */
interface Interval {
  time: number;
  rate: number;
  /** NaN with no reads. */
  hitRatio: number;
}

function scoresChart(round: RoundReport | undefined): Chart {
  // A score is drawn as its lead over the clock, so that hotter is further right.
  const level = -(round?.waterLevel ?? 0);
  const bins = round?.ages.length ? bin().thresholds(30)(round.ages.map((age) => -age)) : [];
  const barWidth = Math.max(1, ...bins.map(({ x0 = 0, x1 = 0 }) => x1 - x0));
  const bars = bins.map((scores): Point => [(scores.x0 ?? 0) + barWidth / 2, scores.length]);
  return {
    id: 'scores',
    title: 'Sampled scores (blue may be replaced)',
    x: countAxis('Score (misses ahead of the clock)', 'misses', {
      includes: [level, ...bars.flatMap(([at]) => [at - barWidth / 2, at + barWidth / 2])],
    }),
    y: countAxis('Sampled slots (count)', '', { includes: [0] }),
    series: [
      {
        name: 'protected',
        look: { color: Color.Orange },
        barWidth,
        points: bars.filter(([at]) => at > level),
      },
      {
        name: 'under water',
        look: { color: Color.Blue },
        barWidth,
        points: bars.filter(([at]) => at <= level),
      },
    ],
    rule: { x: level, label: 'water level' },
    empty: 'No round has sampled a key yet. One runs after enough misses, or every 10 seconds.',
  };
}

function tilesOf(
  { state, slots, rounds, lastRound, counters }: ControllerStatus,
  latest?: Interval,
): HTMLElement[] {
  const tiles = [
    ['Controller', state, `${formatCount(slots)} slots`],
    [
      'Hit ratio',
      latest?.rate ? percent(latest.hitRatio, 1) : '-',
      counters?.hits
        ? `${percent(counters.hits / (counters.hits + counters.misses), 1)} overall`
        : '',
    ],
    [
      'Reads a second',
      latest ? formatCount(latest.rate) : '-',
      counters ? `${formatCount(counters.hits + counters.misses)} in all` : '',
    ],
    [
      'Rounds',
      formatCount(rounds),
      lastRound ? `the last took ${lastRound.milliseconds.toFixed(0)} ms` : '',
    ],
    ['Protected', percent(lastRound?.protectedShare, 0), 'of the slots'],
  ];
  return tiles.map(([name, value, detail]) =>
    el(
      'div',
      { className: 'card tile' },
      el('span', {}, name),
      el('b', {}, value),
      el('small', {}, detail),
    ),
  );
}

export class LiveView {
  private readonly banner = el('div');
  private readonly tiles = el('div', { className: 'tiles' });
  private readonly body = el('div', { hidden: true }, this.tiles);
  readonly element = el('div', {}, this.banner, this.body);
  private readonly cards: Card[];
  private intervals: Interval[] = [];
  private previous?: { time: number; counters: Counters };
  private readonly backends = new BackendHistory();
  private polling = false;

  constructor(private readonly hasController: boolean) {
    this.cards = this.charts().map((chart) => new Card(chart, 240));
    const [ratio, rate, scores] = this.cards.map((card) => card.element);
    this.body.append(el('div', { className: 'grid' }, ratio, rate), this.backends.element, scores);
  }

  show(): void {
    if (!this.hasController) {
      const how = [
        'Nothing to watch yet. Run ',
        el('code', {}, 'make deploy'),
        ' and open the address that it prints, or start this with ',
        el('code', {}, '--controller HOST:PORT'),
        '.',
      ];
      return this.banner.replaceChildren(notice('info', ...how));
    }
    if (this.polling) return;
    this.polling = true;
    this.banner.replaceChildren(notice('info', 'Connecting…'));
    void this.poll();
  }

  private charts(round?: RoundReport): Chart[] {
    const now = this.intervals.at(-1)?.time ?? 0;
    const over = (value: (interval: Interval) => number): Point[] =>
      this.intervals.map((interval) => [interval.time - now, value(interval)]);
    return [
      historyChart(
        'live-hit-ratio',
        'Hit ratio',
        decimalAxis('Hit ratio (%)', '%', 1, { includes: [0, 100] }),
        { 'Hit ratio': over(({ hitRatio }) => 100 * hitRatio) },
      ),
      historyChart(
        'live-rate',
        'Request rate',
        countAxis('Reads (per second)', 'a second', { includes: [0] }),
        { 'Request rate': over(({ rate }) => rate) },
      ),
      scoresChart(round),
    ];
  }

  private record(counters: Counters | undefined): void {
    const time = performance.now() / 1000;
    const { previous } = this;
    this.previous = counters && { time, counters };
    if (!counters || !previous) return;
    const [hits, misses] = [
      counters.hits - previous.counters.hits,
      counters.misses - previous.counters.misses,
    ];
    // A switch that was programmed again counts from zero.
    if (hits < 0 || misses < 0) return;
    const interval = {
      time,
      rate: (hits + misses) / (time - previous.time),
      hitRatio: hits / (hits + misses),
    };
    this.intervals = [
      ...this.intervals.filter((old) => old.time > time - WINDOW_SECONDS),
      interval,
    ];
  }

  private warn(message?: string): void {
    this.body.classList.toggle('stale', message !== undefined);
    // An alert that was put back each second would be read out each second.
    if (this.banner.textContent !== (message ?? ''))
      this.banner.replaceChildren(...(message ? [notice('error', message)] : []));
  }

  private async poll(): Promise<void> {
    try {
      const status = (await (await callServer('/api/live')).json()) as LiveStatus;
      this.record(status.counters);
      this.warn(status.problem && `The controller has lost the switch: ${status.problem}`);
      this.body.hidden = false;
      this.backends.record(status.backends);
      this.tiles.replaceChildren(...tilesOf(status, this.intervals.at(-1)));
      for (const [at, chart] of this.charts(status.lastRound).entries()) this.cards[at].show(chart);
    } catch (error) {
      this.record(undefined);
      this.warn(`Disconnected: ${messageOf(error)}. Trying again…`);
    }
    // Each poll costs the switch a counter read, so none is made for a view that is out of sight.
    this.polling = this.element.isConnected;
    if (this.polling) setTimeout(() => void this.poll(), POLL_MS);
  }
}
