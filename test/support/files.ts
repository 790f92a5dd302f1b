import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const scratch = mkdtempSync(join(tmpdir(), 'p4squid-test-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

let files = 0;
export function fileWith(content, name = `file-${files++}`) {
  const path = join(scratch, name);
  writeFileSync(path, content);
  return path;
}

/** Other people's traces, with `expected.json`. See docs/development.md. */
export const REAL_TRACES = process.env.P4SQUID_TRACES ?? join(ROOT, '../shared/traces');
export const hasRealTraces = existsSync(join(REAL_TRACES, 'expected.json'));
export const expected = hasRealTraces
  ? JSON.parse(readFileSync(join(REAL_TRACES, 'expected.json'), 'utf8'))
  : {};

/** A test's title, which says why if it is skipped. */
export function needing(what, present, title) {
  return present ? title : `${title} (skipped: needs ${what})`;
}
