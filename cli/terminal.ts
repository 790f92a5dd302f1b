import { basename, relative } from 'node:path';
import { formatCount } from '../common/numbers.js';

const REDRAW_MS = 100;
const BAR_WIDTH = 24;
let drawnAt = -Infinity;

/** Keeps control characters in users' text from steering the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => {
    return `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`;
  });
}

/** This program as the user would type it: a checkout does not put it on PATH. */
export function commandName(): string {
  const script = process.argv[1];
  return basename(script) === 'p4squid' ? 'p4squid' : `node ${relative('.', script)}`;
}

/** For a shell, in which each word stays as it is. */
export function commandLine(words: readonly string[]): string {
  const quoted = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
  return [commandName(), ...words.map(quoted)].join(' ');
}

export function print(text: string): void {
  clearProgress();
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

export function inform(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

export function warn(message: string): void {
  inform(`warning: ${message}`);
}

/** Draws only on a terminal. */
export function showProgress(label: string, requests: number, done?: number): void {
  if (!process.stderr.isTTY || performance.now() - drawnAt < REDRAW_MS) return;
  drawnAt = performance.now();
  const bar =
    done === undefined
      ? ''
      : `[${'#'.repeat(done * BAR_WIDTH).padEnd(BAR_WIDTH)}] ${Math.floor(100 * done)}% `;
  const line = `${label} ${bar}${formatCount(requests)} requests`;
  process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
}

export function clearProgress(): void {
  if (drawnAt > 0) process.stderr.write('\r\x1b[K');
  drawnAt = 0;
}
