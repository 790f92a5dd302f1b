import { type Look, swatchMarkup } from '../charts/look.js';
import { svg } from '../charts/svg.js';

type Child = Node | string | false | undefined;

/** Strings become text nodes, so nothing that a user named is ever parsed as HTML. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== false && child !== undefined));
  return element;
}

/** For markup from `web/charts`, which escapes all text. */
export function drawing(width: number, height: number, markup: string): Element {
  const parsed = new DOMParser().parseFromString(svg(width, height, {}, markup), 'image/svg+xml');
  return document.adoptNode(parsed.documentElement);
}

export function swatch(look: Look): Element {
  return Object.assign(drawing(26, 14, swatchMarkup(look)), { ariaHidden: 'true' });
}

export function field(label: string, control: HTMLElement, hint?: string): HTMLElement {
  control.ariaLabel = label;
  return el(
    'label',
    { className: 'field' },
    el('span', {}, label),
    control,
    hint && el('small', {}, hint),
  );
}

export function dropdown(
  id: string,
  choices: readonly (readonly [value: string, label: string])[],
  chosen?: string,
  onChoose?: (value: string) => void,
): HTMLSelectElement {
  const options = choices.map(([value, label]) =>
    el('option', { value, selected: value === chosen }, label),
  );
  const select = el('select', { id, onchange: () => onChoose?.(select.value) }, ...options);
  return select;
}

export function notice(kind: 'info' | 'error', ...content: Child[]): HTMLElement {
  return el(
    'p',
    { className: `notice ${kind}`, role: kind === 'error' ? 'alert' : 'status' },
    ...content,
  );
}

export function titled(title: string, ...content: Child[]): HTMLElement {
  return el(
    'section',
    { className: 'card form' },
    el('header', {}, el('h2', {}, title)),
    ...content,
  );
}

/** Two columns of words, and then numbers. */
export function tableOf(headings: string[], rows: string[][]): HTMLElement {
  const head = el('tr', {}, ...headings.map((title) => el('th', { scope: 'col' }, title)));
  const body = rows.map((row) => el('tr', {}, ...row.map((cell) => el('td', {}, cell))));
  return el('table', { className: 'worded' }, el('thead', {}, head), el('tbody', {}, ...body));
}

/** Redraws, and leaves the keyboard's focus and each table's scrolling where they were. */
export function redraw(container: HTMLElement, ...children: Node[]): void {
  const focused = document.activeElement?.id;
  const { scrollLeft = 0, scrollTop = 0 } = container.querySelector('.scroller') ?? {};
  container.replaceChildren(...children);
  container.querySelector('.scroller')?.scrollTo(scrollLeft, scrollTop);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function download(name: string, type: string, content: string): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  el('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
