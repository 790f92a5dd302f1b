import { messageOf } from '../../common/errors.js';
import type { Results } from '../../simulator/results.js';
import { changeView, viewState } from './address-bar.js';
import { callServer } from './api.js';
import { CompareView } from './compare.js';
import { dropdown, el, notice } from './dom.js';
import { FiguresView } from './figures.js';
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
const notes = el('div');
const main = el('main');

function showResults(added: Results, messages: string[]): void {
  notes.replaceChildren(...messages.map((message) => notice('info', message)));
  changeView({ view: 'compare', trace: compare.add(added), hide: [] });
  route();
}

const plots = new FiguresView(figures ?? file?.figures);
const hasPlots = figures ?? file?.figures ?? server?.hasFigures;
const views = [
  ...(file || server ? [{ name: 'compare', title: 'Compare', view: compare }] : []),
  ...(hasPlots ? [{ name: 'streaming', title: 'Plots', view: plots }] : []),
  ...(server
    ? [
        { name: 'run', title: 'Run', view: new RunView(server, showResults) },
        { name: 'live', title: 'Live', view: new LiveView(server.hasController) },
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
  const current =
    views.find(({ name }) => name === state.get('view')) ?? views[hasPlots && !figures ? 1 : 0];
  for (const { tab } of views) tab.ariaCurrent = tab === current.tab ? 'page' : null;
  document.documentElement.dataset.theme = state.get('theme') ?? 'auto';
  if (!current.view.element.isConnected)
    main.replaceChildren(...(current.view === compare ? [notes] : []), current.view.element);
  current.view.show();
}

async function loadResults(): Promise<void> {
  try {
    const served = (await (await callServer('/api/results')).json()) as Results;
    compare.add(served);
    plots.groups = served.figures ?? [];
  } catch (error) {
    compare.fail(`The results did not load: ${messageOf(error)}`);
  }
  route();
}

const theme = dropdown('theme', THEMES, viewState().get('theme') ?? 'auto', (value) =>
  changeView({ theme: value }),
);
theme.ariaLabel = 'Theme';
const tabs = el('nav', { hidden: views.length === 1 }, ...views.map(({ tab }) => tab));
document.body.append(
  el('header', { className: 'top' }, el('h1', {}, 'p4squid'), tabs, theme),
  main,
);
addEventListener('hashchange', route);
if (file) compare.add(file);
else if (server) void loadResults();
route();
