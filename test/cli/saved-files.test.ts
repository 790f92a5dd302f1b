import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readConfig } from '../../controlplane/controller/config.js';
import { readResults } from '../../simulator/index.js';
import { fileWith, ROOT } from '../support/files.js';

const fixture = (name) => readFileSync(join(ROOT, 'test/fixtures', name), 'utf8');
const CONFIG = fixture('config-v1.yaml');
const RESULTS = fixture('results-v1.json');
const latin1 = (text) => Buffer.from(text, 'latin1');

describe.each([
  ['a config', readConfig, CONFIG, `${CONFIG}program: café\n`],
  ['a results file', readResults, RESULTS, RESULTS.replace('zipf', 'café')],
])('%s', (_, read, text, accented) => {
  it('opens as Windows saves it', async () => {
    const saved = Buffer.from(`\ufeff${accented.replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(await read(fileWith(saved))).toEqual(await read(fileWith(accented)));
  });

  it.each([
    ['is empty', ' \n'],
    ['line 1 has a Markdown fence', `\`\`\`\n${text}\`\`\`\n`],
    ['has a non-breaking space', text.replace(/: ?/, ':\u00a0')],
    ['is not UTF-8', latin1(accented)],
  ])('is refused with "%s"', async (cause, content) => {
    await expect(read(fileWith(content))).rejects.toThrow(cause);
  });
});

it('a config may have a code page in a comment, but no field without a value', async () => {
  expect(await readConfig(fileWith(latin1(`# café\n${CONFIG}`)))).toMatchObject({ size: 65536 });
  await expect(readConfig(fileWith(CONFIG.replace(/http:.*/, 'http:')))).rejects.toThrow(
    'http: needs one value',
  );
});
