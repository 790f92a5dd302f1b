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

/** Redraws, and leaves the keyboard's focus on the control that had it. */
export function redraw(container: HTMLElement, ...children: Node[]): void {
  const focused = document.activeElement?.id;
  container.replaceChildren(...children);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function download(name: string, type: string, content: string): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  el('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
