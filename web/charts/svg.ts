type Attributes = Record<string, string | number | undefined>;

/** XML has no way to write most control characters, or half of a surrogate pair. */
export function escaped(words: string): string {
  return words
    .replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `content` is markup, so words must go through `text` or `escaped`. */
export function tag(name: string, attributes: Attributes, ...content: string[]): string {
  const written = Object.entries(attributes).map(([key, value]) => {
    if (value === undefined) return '';
    return ` ${key}="${typeof value === 'number' ? Number(value.toFixed(2)) : escaped(value)}"`;
  });
  return `<${name}${written.join('')}>${content.join('')}</${name}>`;
}

export function text(words: string, attributes: Attributes): string {
  return tag('text', { fill: 'currentColor', ...attributes }, escaped(words));
}

export function svg(width: number, height: number, more: Attributes, ...content: string[]): string {
  const frame = { width, height, viewBox: `0 0 ${width} ${height}` };
  const font = { 'font-family': 'sans-serif', 'font-size': 12 };
  return tag(
    'svg',
    { xmlns: 'http://www.w3.org/2000/svg', ...frame, ...font, ...more },
    ...content,
  );
}
