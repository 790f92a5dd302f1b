import { messageOf } from '../../common/errors.js';
import type { Results } from '../../simulator/results.js';
import { changeView, viewState } from './address-bar.js';
import { callServer } from './api.js';
import { type Added, CompareView } from './compare.js';
import { dropdown, el } from './dom.js';
import { FiguresView } from './figures.js';
import { keep, kept } from './kept-runs.js';
import { LiveView } from './live.js';
import type { PageData } from '../page-data.js';
import { RunView } from './run.js';

const THEMES = [
  ['auto', 'System theme'],
  ['light', 'Light'],
  ['dark', 'Dark'],
] as const;

const { file, figures, server } = JSON.parse(
  document.getElementById('data')?.textContent ?? '{}',
) as PageData;
const compare = new CompareView();
const plots = new FiguresView();
const main = el('main');

function add(added: Added, place?: number): Record<string, string> {
  plots.add(added.file.figures);
  return compare.add(added, place);
}

function showResults(added: Added, stay = false): void {
  if (!keep(added))
    added.notes.push('This tab has no room to keep these results, so a reload will lose them.');
  const link = add(added);
  const onlyPlots = added.file.figures && added.file.results.length === 0;
  changeView({ ...link, hide: [], ...(!stay && { view: onlyPlots ? 'streaming' : 'compare' }) });
  route();
}

const views = [
  ...(file || server ? [{ name: 'compare', title: 'Compare', view: compare }] : []),
  { name: 'streaming', title: 'Plots', view: plots },
  ...(server
    ? [
        { name: 'run', title: 'Run', view: new RunView(server, showResults) },
        { name: 'live', title: 'Live', view: new LiveView(server.isWatching) },
      ]
    : []),
].map((entry) => ({
  ...entry,
  tab: el(
    'button',
    { type: 'button', onclick: () => changeView({ view: entry.name }) },
    entry.title,
  ),
}));

function route(): void {
  const state = viewState();
  const opensOnPlots = !figures && (file?.figures ?? server?.hasFigures);
  const offered = views.filter(({ view }) => view !== plots || opensOnPlots || !plots.isEmpty);
  const current =
    offered.find(({ name }) => name === state.get('view')) ??
    offered.at(opensOnPlots ? 1 : 0) ??
    views[0];
  tabs.hidden = offered.length < 2;
  for (const entry of views) {
    entry.tab.hidden = !offered.includes(entry);
    entry.tab.ariaCurrent = entry === current ? 'page' : null;
  }
  document.documentElement.dataset.theme = theme.value = state.get('theme') ?? 'auto';
  if (!current.view.element.isConnected) {
    main.replaceChildren(current.view.element);
    scrollTo(0, 0);
  }
  current.view.show();
}

async function loadResults(): Promise<void> {
  try {
    add({ file: (await (await callServer('/api/results')).json()) as Results, notes: [] }, 0);
    compare.loading = 'done';
  } catch (error) {
    compare.loading = new Error(messageOf(error));
  }
  route();
}

const theme = dropdown('theme', THEMES, undefined, (value) => changeView({ theme: value }));
theme.ariaLabel = 'Theme';
const tabs = el('nav', {}, ...views.map(({ tab }) => tab));
document.body.append(
  el('header', { className: 'top' }, el('h1', {}, 'p4squid'), tabs, theme),
  main,
);
addEventListener('hashchange', route);
plots.add(figures);
if (file) {
  compare.add({ file, notes: [] });
  compare.loading = 'done';
  if (!figures) plots.add(file.figures);
} else if (server) {
  for (const added of kept()) add(added);
  void loadResults();
}
route();
