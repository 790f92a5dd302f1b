import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { p4squid } from '../support/cli.js';
import { ROOT } from '../support/files.js';

const docs = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
const pages = ['README.md', ...docs.map((name) => `docs/${name}`)];
const textOf = (path) => readFileSync(path, 'utf8');

function anchorsIn(path) {
  return Array.from(textOf(path).matchAll(/^#+ (.+)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

it.each(pages)('%s links to pages, headings and files that exist', (page) => {
  const path = join(ROOT, page);
  const links = textOf(path).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g);
  const broken = [...links].filter(([, file, anchor]) => {
    const target = file ? join(dirname(path), file) : path;
    return !existsSync(target) || (anchor && !anchorsIn(target).includes(anchor));
  });
  const folders = readdirSync(ROOT).filter((name) => !['build', 'dist'].includes(name));
  const missing = [...textOf(path).matchAll(/`((\w+)\/[\w./-]*)`/g)].filter(
    ([, file, folder]) => folders.includes(folder) && !existsSync(join(ROOT, file)),
  );
  expect([...broken, ...missing].map(([found]) => found)).toEqual([]);
});

it('--help puts every command under a task', async () => {
  const { stdout } = await p4squid(['--help']);
  expect(stdout).toMatch(/^Simulate caches:\n {2}simulate <traces\.\.> +Measure hit ratios/m);
  expect(stdout).not.toContain('Other:');
});
