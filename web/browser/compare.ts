import type { Results } from '../../simulator/results.js';
import { formatSize } from '../../simulator/units.js';
import { compareCharts } from '../charts/compare-charts.js';
import { lookOf } from '../charts/look.js';
import {
  type Comparison,
  comparisonsIn,
  select,
  type Selection,
  summaryOf,
} from '../charts/selection.js';
import { changeView, viewState } from './address-bar.js';
import { Card } from './card.js';
import { dropdown, el, field, notice, redraw, swatch } from './dom.js';
import { resultsTable } from './results-table.js';

/** A run or a file, with what the server said of it. */
export interface Added {
  file: Results;
  notes: string[];
}

/** Tabs name their runs alike, so a link also carries a hash of the conditions. */
function linkTo({ name, key }: Comparison): { trace: string; run: string } {
  let hash = 0;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return { trace: name, run: (hash >>> 0).toString(36) };
}

function legend({ all, labels, policies }: Selection, hidden: string[]): HTMLElement {
  const chips = labels.map((policy, at) => {
    const spec = all.find(({ label }) => label === policy)?.policy ?? policy;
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
      swatch(lookOf(spec, policies)),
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
  private readonly added: Added[] = [];
  private comparisons: Comparison[] = [];
  /** Until this is set, a link's results may yet come. */
  loading?: 'done' | Error;

  /** Returns the link to its first trace. A run that is here already is replaced. */
  add(added: Added, place = this.added.length): Record<string, string> {
    this.added.splice(place, 0, added);
    this.comparisons = comparisonsIn(this.added.map(({ file }) => file));
    const own = this.comparisons.find(({ files }) => files.includes(added.file));
    return own ? linkTo(own) : {};
  }

  show(): void {
    const state = viewState();
    const { comparisons, loading } = this;
    const [trace, run] = [state.get('trace'), state.get('run')];
    const found = comparisons.find((one) =>
      run ? linkTo(one).run === run : !trace || one.name === trace,
    );
    const failure =
      loading instanceof Error
        ? [notice('error', `The results did not load: ${loading.message}`)]
        : [];
    const names = comparisons.map(({ name }): [string, string] => [name, name]);
    const tracePicker = field(
      'Trace',
      dropdown('pick-trace', found ? names : [['', 'Choose…'], ...names], found?.name, (chosen) =>
        changeView(linkTo(comparisons.find(({ name }) => name === chosen) ?? comparisons[0])),
      ),
    );
    this.grid.hidden = this.table.hidden = !found;
    if (!found) {
      const lack = trace
        ? `This link’s results, for ${trace}, are not here. A run stays in the tab that made it. Run it again, load its file, or choose another trace.`
        : 'There are no results yet. Run a simulation, or load a results file.';
      const why = notice('info', loading ? lack : 'Loading results…');
      return redraw(this.controls, ...failure, why, ...(names.length > 0 ? [tracePicker] : []));
    }
    const { all, files } = found;
    const hidden = state.getAll('hide');
    const selection = select(found, {
      hidden,
      baseline: state.get('baseline'),
      size: Number(state.get('size')),
    });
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
    const pickers = [
      tracePicker,
      picker(
        'baseline',
        'Baseline',
        selection.labels.map((label) => [label, label]),
        selection.baseline,
      ),
      picker(
        'size',
        'Size, over time',
        selection.sizes.map((size) => [String(size), formatSize({ ...all[0], size })]),
        String(selection.size),
      ),
    ];
    const notes = new Set(
      this.added.flatMap(({ file, notes }) => (files.includes(file) ? notes : [])),
    );
    redraw(
      this.controls,
      ...failure,
      ...[...notes].map((note) => notice('info', note)),
      el('div', { className: 'controls' }, ...pickers),
      el('p', { className: 'summary' }, summaryOf(all)),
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
}
