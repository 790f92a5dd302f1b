import { messageOf } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';
import type { ControllerStatus } from '../../controlplane/controller/status.js';
import type { Chart, Point } from '../charts/plot.js';
import type { LiveStatus, Part } from '../page-data.js';
import { callServer } from './api.js';
import { Card } from './card.js';
import { el, notice, redraw, tableOf, titled } from './dom.js';
import { History } from './history.js';
import {
  backendCharts,
  hitRatioLine,
  readsLine,
  scoresChart,
  switchCharts,
} from './live-charts.js';

const POLL_MS = 1000;
/** Twice what the server allows each part. */
const TIMEOUT_MS = 4000;

function present(line: Point[], format: (value: number) => string): string {
  const value = line.at(-1)?.[1] ?? NaN;
  return Number.isNaN(value) ? '-' : format(value);
}

function tilesOf(history: History, status?: ControllerStatus): HTMLElement[] {
  const { counters, rounds = 0 } = status ?? {};
  // A controller that has lost its switch still remembers its last round.
  const round = counters && status?.lastRound;
  const reads = counters ? counters.hits + counters.misses : 0;
  const tiles = [
    ['Controller', status?.state ?? '-', status && `${formatCount(status.slots)} slots`],
    [
      'Hit ratio',
      present(hitRatioLine(history), (ratio) => percent(ratio / 100, 1)),
      counters?.hits ? `${percent(counters.hits / reads, 1)} overall` : '',
    ],
    [
      'Reads a second',
      present(readsLine(history), formatCount),
      counters && `${formatCount(reads)} in all`,
    ],
    [
      'Rounds',
      counters ? formatCount(rounds) : '-',
      round && `the last took ${round.milliseconds.toFixed(0)} ms`,
    ],
    ['Protected', percent(round?.protectedShare, 0), 'of the slots'],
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

function partsTable(history: History, { parts, backends }: LiveStatus): HTMLElement {
  const rateOf = ({ address }: Part): Point[] =>
    history.line(
      (status) => status.backends.find((part) => part.address === address)?.counts,
      (rate) => rate('requests'),
    );
  const rows = [...parts, ...backends].map((part) => [
    `${part.name} at ${part.address}`,
    part.faults.join(' ') || (part.ready ? 'ready' : 'not ready'),
    backends.includes(part) ? present(rateOf(part), formatCount) : '',
  ]);
  return titled('Parts', tableOf(['Part', 'State', 'Requests a second'], rows));
}

function hotTable({ hotKeys }: LiveStatus): HTMLElement {
  const rows = hotKeys?.map(({ key, why, rate, hitShare }) => [
    key,
    why,
    rate < 10 ? rate.toFixed(1) : formatCount(rate),
    percent(hitShare, 0),
  ]);
  const lack = rows
    ? 'No key has stood out at the gateway in the last 10 seconds.'
    : 'These come from a gateway that answers at the address given to --gateway.';
  return titled(
    'Hottest keys, over the last 10 to 20 seconds',
    rows?.length
      ? tableOf(['Key', 'Why it misses', 'Reads a second', 'Hits'], rows)
      : el('small', {}, lack),
  );
}

/** Every figure comes from the latest poll, or has its place in time on a chart. */
export class LiveView {
  private readonly banner = el('div', { className: 'banner' });
  private readonly tiles = el('div', { className: 'tiles' });
  private readonly grid = el('div', { className: 'grid' });
  private readonly tables = el('div', { className: 'grid' });
  readonly element = el('div', {}, this.banner, this.tiles, this.grid, this.tables);
  private readonly cards = new Map<string, Card>();
  private readonly history = new History();
  private polling = false;

  constructor(private readonly isWatching: boolean) {}

  show(): void {
    if (!this.isWatching) {
      const how = [
        'Nothing to watch yet. Run ',
        el('code', {}, 'p4squid deploy'),
        ' and open the address that it prints, or start this with ',
        el('code', {}, '--controller HOST:PORT'),
        '.',
      ];
      return this.banner.replaceChildren(notice('info', ...how));
    }
    if (this.polling) return;
    this.polling = true;
    this.banner.replaceChildren(notice('info', 'Connecting…'));
    this.draw();
    void this.poll();
  }

  private drawChart(chart: Chart, hasLegend = false): void {
    const card = this.cards.get(chart.id) ?? new Card(chart, 240, hasLegend);
    if (!this.cards.has(chart.id)) this.grid.append(card.element);
    this.cards.set(chart.id, card);
    card.show(chart);
  }

  private draw(status?: LiveStatus): void {
    const { history } = this;
    const { counters, lastRound } = status?.controller ?? {};
    history.record(status);
    this.tiles.replaceChildren(...tilesOf(history, status?.controller));
    for (const chart of switchCharts(history)) this.drawChart(chart);
    if (history.lastKnown?.backends.length || this.cards.has('live-backend-load'))
      for (const chart of backendCharts(history)) this.drawChart(chart, true);
    this.drawChart(scoresChart(counters && lastRound, !!counters));
    redraw(this.tables, ...(status ? [partsTable(history, status), hotTable(status)] : []));
  }

  private warn(message: string): void {
    // An alert that was put back each second would be read out each second.
    if (this.banner.textContent !== message)
      this.banner.replaceChildren(...(message ? [notice('error', message)] : []));
  }

  private async poll(): Promise<void> {
    try {
      const response = await callServer('/api/parts', {}, TIMEOUT_MS);
      const status = (await response.json()) as LiveStatus;
      const troubles = [...status.parts, ...status.backends].flatMap(({ name, address, faults }) =>
        faults.map((fault) => `${name} at ${address}: ${fault}`),
      );
      const more = troubles.length > 2 ? [`${troubles.length - 2} more are under Parts.`] : [];
      this.warn([...troubles.slice(0, 2), ...more].join('\n'));
      this.draw(status);
    } catch (error) {
      this.warn(`Disconnected: ${messageOf(error)}. Trying again…`);
      this.draw();
    }
    // Each poll costs the switch a counter read, so none is made for a view that is out of sight.
    this.polling = this.element.isConnected;
    if (this.polling) setTimeout(() => void this.poll(), POLL_MS);
  }
}
