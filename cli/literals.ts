// yargs drops a lone `-` from positionals, and fills none from the words after `--`. Such words
// cross the parser behind a NUL, which no real argument can hold.
const SHIELD = '\0';

export function shieldLiterals(words: readonly string[]): string[] {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return [
    ...words.slice(0, end).map((word) => (word === '-' ? SHIELD + word : word)),
    ...words.slice(end + 1).map((word) => SHIELD + word),
  ];
}

function restored(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(restored);
  return typeof value === 'string' && value.startsWith(SHIELD) ? value.slice(1) : value;
}

export function restoreLiterals(given: Record<string, unknown>): void {
  for (const name of Object.keys(given)) given[name] = restored(given[name]);
}
