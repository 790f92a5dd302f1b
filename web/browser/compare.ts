import { formatCount } from '../../common/numbers.js';
import { groupBy, percent } from '../../common/table.js';
import { conditionsOf, departuresOf, type Result, type Results } from '../../simulator/results.js';
import { formatSize } from '../../simulator/units.js';
import { changeView, viewState } from './address-bar.js';
import { Card } from './charts/card.js';
import { lookOf, swatch } from './charts/look.js';
import { compareCharts, type Selection } from './compare-charts.js';
import { dropdown, el, field, notice, redraw } from './dom.js';
import { resultsTable } from './results-table.js';

/** Slots and bytes cannot share an axis, so each has a view of its own. */
function viewOf(result: Result): string {
  return `${conditionsOf(result)} ${result.sizeUnit ?? 'slots'}`;
}

function summaryOf(result: Result): string {
  const { requests, writes, compulsoryMisses, timing, warmup } = result;
  const played = [`with ${timing} timing`, ...departuresOf(result)].join(', ');
  const start = warmup > 0 ? `after a warm-up of ${formatCount(warmup)}` : 'from a cold start';
  const written = writes > 0 ? ` and ${formatCount(writes)} writes` : '';
  return `${formatCount(requests)} reads${written} ${start}, ${played}. ${percent(compulsoryMisses / (requests || 1), 1)} are first reads, which always miss.`;
}

function legend({ policies }: Selection, hidden: string[]): HTMLElement {
  const chips = policies.map((policy, at) => {
    const isOn = !hidden.includes(policy);
    const onclick = (): void =>
      changeView({ hide: isOn ? [...hidden, policy] : hidden.filter((other) => other !== policy) });
    const properties = {
      id: `policy-${at}`,
      type: 'button' as const,
      className: 'chip',
      ariaPressed: String(isOn),
      onclick,
    };
    return el(
      'button',
      properties,
      swatch(lookOf(policy, policies)),
      policy === 'belady' ? 'belady (ceiling)' : policy,
    );
  });
  return el('div', { className: 'chips', role: 'group', ariaLabel: 'Policies' }, ...chips);
}

export class CompareView {
  private readonly controls = el('div');
  private readonly grid = el('div', { className: 'grid' });
  private readonly table = el('div');
  readonly element = el('div', {}, this.controls, this.grid, this.table);
  private readonly cards = new Map<string, Card>();
  private readonly results = new Map<string, Result>();
  private popularity: NonNullable<Results['popularity']> = [];
  private lruCurves: NonNullable<Results['lruCurves']> = [];
  private placeholder = notice('info', 'Loading results…');

  /** Returns the name of the first trace added. A run that is here already is replaced. */
  add(file: Results): string {
    for (const result of file.results)
      this.results.set(`${viewOf(result)} ${result.size} ${result.policy}`, result);
    this.popularity = [...(file.popularity ?? []), ...this.popularity];
    this.lruCurves = [...(file.lruCurves ?? []), ...this.lruCurves];
    this.placeholder = notice(
      'info',
      'There are no results yet. Run a simulation, or load a results file.',
    );
    const first = file.results.at(0);
    return [...this.traces()].find(([, results]) => first && results.includes(first))?.[0] ?? '';
  }

  fail(message: string): void {
    this.placeholder = notice('error', message);
  }

  show(): void {
    const state = viewState();
    const traces = this.traces();
    const found = [...traces].find(([name]) => name === state.get('trace')) ?? [...traces].at(0);
    if (!found) return redraw(this.controls, this.placeholder);
    const [trace, all] = found;
    const hidden = state.getAll('hide');
    const selection = this.select(all, hidden, state);
    const picker = (
      name: string,
      label: string,
      choices: [string, string][],
      chosen: string,
    ): HTMLElement =>
      field(
        label,
        dropdown(`pick-${name}`, choices, chosen, (value) => changeView({ [name]: value })),
      );
    const twice = (name: string): [string, string] => [name, name];
    const pickers = [
      picker('trace', 'Trace', [...traces.keys()].map(twice), trace),
      picker('baseline', 'Baseline', selection.policies.map(twice), selection.baseline),
      picker(
        'size',
        'Size, over time',
        selection.sizes.map((size) => [String(size), formatSize({ ...all[0], size })]),
        String(selection.size),
      ),
    ];
    redraw(
      this.controls,
      el('div', { className: 'controls' }, ...pickers),
      el('p', { className: 'summary' }, summaryOf(all[0])),
      legend(selection, hidden),
    );
    const charts = compareCharts(selection);
    for (const [id, card] of this.cards)
      card.element.hidden = !charts.some((chart) => chart.id === id);
    for (const [at, chart] of charts.entries()) {
      const card = this.cards.get(chart.id) ?? new Card(chart);
      const before = this.cards.get(charts[at - 1]?.id)?.element;
      if (!card.element.parentNode)
        this.grid.insertBefore(card.element, before?.nextSibling ?? null);
      this.cards.set(chart.id, card);
      card.show(chart);
    }
    redraw(this.table, resultsTable(selection.shown));
  }

  private traces(): Map<string, Result[]> {
    const groups = groupBy(this.results.values(), viewOf);
    return new Map(
      groups.map((results) => {
        const { trace, timing, seed, warmup, valueBytes, sizeUnit } = results[0];
        const details = [
          `${timing}, seed ${seed}, warm-up ${warmup}`,
          ...(valueBytes === undefined ? [] : [`values up to ${valueBytes} bytes`]),
          ...departuresOf(results[0]),
          ...(sizeUnit ? ['sized in bytes'] : []),
        ];
        const isFirst = groups.find(([other]) => other.trace === trace) === results;
        return [isFirst ? trace : `${trace} (${details.join(', ')})`, results];
      }),
    );
  }

  private select(all: Result[], hidden: string[], state: URLSearchParams): Selection {
    const policies = [...new Set(all.map((result) => result.policy))];
    const sizes = [...new Set(all.map((result) => result.size))].sort((a, b) => a - b);
    return {
      all,
      shown: all.filter((result) => !hidden.includes(result.policy)),
      policies,
      sizes,
      baseline:
        [state.get('baseline') ?? '', 'p4lru', 'lru'].find((policy) => policies.includes(policy)) ??
        policies[0],
      size:
        sizes.find((size) => String(size) === state.get('size')) ??
        sizes[Math.min(1, sizes.length - 1)],
      popularity: this.popularity.find(({ trace }) => trace === all[0].trace)?.curve ?? [],
      lruCurve:
        this.lruCurves.find((entry) => conditionsOf(entry) === conditionsOf(all[0]))?.curve ?? [],
    };
  }
}
