import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { simulate } from '../../simulator/index.js';
import { fileWith, ROOT } from '../support/files.js';
import { describeWith, eventually } from '../support/tools.js';
import { box, exported, lines, press, simulated, visitor } from './pages.js';
import { served } from './served.js';

const ZIPF = 'zipf:0.99,keys=10000,requests=100000';
const RESULTS = join(ROOT, 'test/fixtures/results-v1.json');
const PHONE = { viewport: { width: 390, height: 700 }, hasTouch: true };
const upload = (text, name = 'trace.txt') => ({
  name,
  mimeType: 'text/plain',
  buffer: Buffer.from(text),
});
const column = (page, at) => page.locator(`tbody td:nth-child(${at})`).allTextContents();
const words = (page) => page.locator('main').innerText();

describeWith('chromium')('several runs in one tab', () => {
  const visit = visitor();
  const opened = async (options) => visit((await served()).url, options);

  it('keeps runs with other backends apart', async () => {
    const page = await opened();
    await simulated(page, { policies: ['lru'], Generator: ZIPF, Sizes: '100', Backends: '8' });
    await simulated(page, { Sizes: '200', Backends: '64' });
    const { results } = await simulate(ZIPF, { policies: ['lru'], sizes: [200], backends: 64 });
    await page.locator('#load .plot').press('ArrowRight');
    expect(await page.locator('#load .tip').innerText()).toContain(
      `${results[0].load.maxLoad.toFixed(2)}×`,
    );
    expect(await column(page, 2)).toEqual(['200']);
  });

  it('keeps two files of one name apart, each with its notes, through a reload', async () => {
    const page = await opened();
    await simulated(page, {
      policies: ['lru'],
      file: upload('1\n2\n1\n2\n'),
      Sizes: '1k, 2k, 1024',
    });
    expect(await box(page, 'Trace').inputValue()).toBe('trace.txt');
    const link = page.url();
    // Their counts are alike, so only their contents tell them apart.
    await simulated(page, { policies: ['arc'], file: upload('1\n1\n2\n2\n'), Sizes: '1' });
    await page.reload();
    await page.locator('option', { hasText: 'P6' }).waitFor({ state: 'attached' });
    expect(await column(page, 1)).toEqual(['arc']);
    expect(await words(page)).toContain('reading trace.txt');
    await box(page, 'Trace').selectOption('P6');
    await eventually(async () => expect(await words(page)).not.toContain('reading trace.txt'));
    await page.goto(link);
    await eventually(async () => expect(await column(page, 1)).toEqual(['lru', 'lru']));
  });

  it('says when a link’s results are not here', async () => {
    const page = await visit(`${(await served()).url}/#view=compare&trace=mine.txt`);
    await box(page, 'Trace').waitFor();
    expect(await words(page)).toContain('for mine.txt, are not here');
    expect(await page.locator('#hit-ratio').isVisible()).toBe(false);
  });

  it('says what a gain leaves out, on the page and in exports', async () => {
    const page = await opened();
    await simulated(page, { policies: ['lru'], Generator: ZIPF, Sizes: '100' });
    await simulated(page, { policies: ['arc'], Sizes: '100, 200' });
    expect(await page.locator('#gain').innerText()).toContain('lru was not run at 200');
    expect(await exported(page, 'Export gain as SVG')).toMatch(
      /Gain over lru\. zipf:0\.99.*not run at 200/,
    );
    expect(await exported(page, 'Export over-time as CSV')).toMatch(/at 200 slots","zipf:0\.99/);
  });

  it('reads sizes as it prints them, and leaves out the policies that take no bytes', async () => {
    const page = await opened();
    await simulated(page, { file: upload('key,size\na,3\na,3\n'), Sizes: '16,384, 2' });
    expect([...new Set(await column(page, 2))]).toEqual(['2', '16,384']);
    await simulated(page, { Sizes: '1MiB' });
    expect(await words(page)).toContain('cannot be sized in bytes: squid, p4lru, belady.');
    expect(await column(page, 1)).toEqual(['lru', 'arc', 's3fifo']);
  });

  it('names the cause of each wrong trace, and a step on the page', async () => {
    const page = await opened();
    const refusal = async (fields) => {
      await simulated(page, fields);
      return words(page);
    };
    expect(await refusal({ policies: ['lru'], file: RESULTS })).toContain('results, not a trace');
    const table = upload('a,b\nc,d\na,e\n');
    expect(await refusal({ file: table })).toContain('number it with “Key column”');
    await simulated(page, { 'Key column': '1' });
    expect((await column(page, 3))[0]).toBe('33.33%');
    const edited = fileWith('1\n2\n');
    await press(page, 'Run');
    await page.locator('#trace-file').setInputFiles(edited);
    await page.locator('#trace-file').evaluate((input) => input.files[0].text());
    writeFileSync(edited, '3\n4\n5\n');
    utimesSync(edited, 1, 1);
    await page.locator('form').getByRole('button', { name: 'Run' }).click();
    expect(await page.getByRole('alert').innerText()).toContain('since it was chosen');
  });

  it('shows the error of one results file among several, and the plots of another', async () => {
    const page = await visit(`${(await served()).url}/#view=run`);
    const axis = { label: 'x' };
    const figure = {
      id: 'mine',
      title: '',
      x: axis,
      y: axis,
      series: [{ name: 'a', points: [[1, 2]] }],
    };
    const file = {
      ...JSON.parse(readFileSync(RESULTS, 'utf8')),
      figures: [{ title: '', method: '', figures: [figure] }],
    };
    await page
      .locator('#results-file')
      .setInputFiles([join(ROOT, 'docs/dashboard.png'), fileWith(JSON.stringify(file))]);
    expect(await page.getByRole('alert').innerText()).toContain('dashboard.png is not text');
    await press(page, 'Plots');
    await eventually(async () => expect(await lines(page, 'mine')).toBe(1));
  });

  it('shows no full bar while policies finish, and takes a new run as soon as one is cancelled', async () => {
    const page = await visit(`${(await served()).url}/#view=run`);
    await box(page, 'Generator').fill('zipf:requests=200000');
    await box(page, 'Sizes').fill(Array.from({ length: 30 }, (_, at) => `${at + 1}k`).join(' '));
    await page.locator('form').getByRole('button', { name: 'Run' }).click();
    await page.getByText('simulating: 200,000 requests').waitFor();
    expect(await page.locator('progress').getAttribute('value')).toBeNull();
    await press(page, 'Cancel');
    await page.getByText('Cancelled.').waitFor();
    await simulated(page, { policies: ['lru'], Sizes: '7' });
    expect(await column(page, 2)).toEqual(['7']);
  });

  it('gives the verdict of advise on an upload', async () => {
    const page = await visit(`${(await served()).url}/#view=run`);
    await page
      .locator('#trace-file')
      .setInputFiles(upload(`key,size\n${'<b>,8\n'.repeat(20_000)}`));
    await press(page, 'Would a switch help?');
    await page.getByText('Yes, it would help.').waitFor();
    expect(await page.locator('tbody').innerText()).toMatch(/<b>\s+hits\s+20,000/);
  });

  it('on a phone, keeps a tap’s values, the table’s numbers and the reader’s place', async () => {
    const page = await opened(PHONE);
    await page.locator('#hit-ratio .plot').tap();
    const isTipShown = await page.locator('#hit-ratio .tip').isVisible();
    const { x, width } = await page.locator('tbody td:nth-child(3)').first().boundingBox();
    await press(page, 'Rank error');
    await page.locator('th[aria-sort]', { hasText: 'Rank error' }).waitFor();
    const isScrolled = await page.locator('#table').evaluate((table) => table.scrollLeft > 0);
    await box(page, 'Theme').selectOption('dark');
    await page.goBack();
    await page.locator('[data-theme=auto]').waitFor();
    const theme = await box(page, 'Theme').inputValue();
    await simulated(page, { policies: ['lru'], file: upload('1\n1\n') });
    expect({
      isTipShown,
      fits: x + width < 390,
      isScrolled,
      theme,
      top: await page.evaluate('scrollY'),
    }).toEqual({ isTipShown: true, fits: true, isScrolled: true, theme: 'auto', top: 0 });
  });
});
