import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { run } from '../support/cli.js';
import { ROOT, scratch } from '../support/files.js';
import { withServers } from './stand-ins.js';

const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const blocks = pages
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) => {
    const text = readFileSync(join(ROOT, page), 'utf8');
    return Array.from(text.matchAll(/^```ts\n([^]*?)^```$/gm), (match) => ({
      place: `${page}:${text.slice(0, match.index).split('\n').length}`,
      code: match[1],
    }));
  });

/** `expression; // => value` becomes an assertion. */
function withAssertions(code) {
  const checked = code.replace(/^( *)(.+); \/\/ => (.+)$/gm, '$1assertEqual($2, $3);');
  expect(checked).not.toContain('// =>');
  return `import { deepStrictEqual as assertEqual } from 'node:assert';\n${checked}`;
}

describe('the example at', () => {
  for (const { place, code } of blocks.filter((block) => block.code.startsWith('import'))) {
    it(place, async ({ signal }) => {
      const folder = mkdtempSync(join(scratch, 'example-'));
      mkdirSync(join(folder, 'node_modules'));
      symlinkSync(ROOT, join(folder, 'node_modules/p4squid'));
      const live = await withServers(code);
      writeFileSync(join(folder, 'example.mjs'), withAssertions(live));
      const options = { cwd: folder, signal };
      const { status, stderr } = await run(process.execPath, ['example.mjs'], options);
      expect(status, stderr).toBe(0);
    });
  }
});

const { exports: entryPoints } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

it.each(Object.keys(entryPoints).filter((name) => entryPoints[name].types))(
  'the docs give each export of %s a signature, and each that runs an example',
  async (name) => {
    const { types, default: code } = entryPoints[name];
    const declared = readFileSync(join(ROOT, types), 'utf8').matchAll(/\{([^}]+)\}/g);
    const names = [...declared].flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g));
    const values = Object.keys(await import(join(ROOT, code)));
    expect(names).toEqual(expect.arrayContaining(values));
    const missingFrom = (isExample, wanted) => {
      const text = blocks.filter((block) => block.code.startsWith('import') === isExample);
      return wanted.filter(
        (word) => !text.some((block) => new RegExp(`\\b${word}\\b`).test(block.code)),
      );
    };
    expect({ signatures: missingFrom(false, names), examples: missingFrom(true, values) }).toEqual({
      signatures: [],
      examples: [],
    });
  },
);
