import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parseAddress } from '../../common/address.js';
import { p4squid } from '../support/cli.js';
import { deployed } from '../support/deployments.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { describeWith, eventually } from '../support/tools.js';
import { exported, lines, press, tile, visitor } from './pages.js';
import { served } from './served.js';

const HOSTILE = '</script><img src=x onerror=alert(1)>';
const FIXTURE = readFileSync(join(ROOT, 'test/fixtures/results-v1.json'), 'utf8');
const hostileResults = () =>
  fileWith(FIXTURE.replace(/zipf[^"]+/g, HOSTILE).replace('"lru"', JSON.stringify(HOSTILE)));

describeWith('chromium')('in a browser', () => {
  const visit = visitor();

  it('Compare opens on real results, and keeps its view in the URL', async () => {
    const page = await visit((await served()).url);
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(10));
    await press(page, 'ppd');
    await page.getByLabel('Trace', { exact: true }).selectOption('P6');
    await page.getByLabel('Baseline').selectOption('arc');
    await press(page, 'Hit ratio');
    await page.locator('th[aria-sort=ascending]', { hasText: 'Hit ratio' }).waitFor();
    await page.reload();
    await page.getByText('Gain over arc').waitFor();
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(9));
    const ratios = (await page.locator('tbody td:nth-child(3)').allTextContents()).map(parseFloat);
    expect(ratios).toEqual(ratios.toSorted((a, b) => a - b));

    await page.locator('#hit-ratio .plot').press('ArrowRight');
    expect(await page.locator('#hit-ratio .tip').innerText()).toMatch(
      /16,384 slots\s+belady\s+\d+\.\d\d%/,
    );
    await page.locator('#gain .plot').hover();
    expect(await page.locator('#gain .tip').innerText()).toMatch(/arc\s+0\.00 points/);
    expect(await exported(page, 'Export hit-ratio as SVG')).toMatch(
      /^<svg xmlns=.*Cache size \(slots\).*s3fifo/,
    );
    expect(await exported(page, 'Export hit-ratio as CSV')).toMatch(
      /^series,Cache size \(slots\),Hit ratio \(%\),.*\nsquid,16384,.*ways=4 at 16,384.*P6: /,
    );
  });

  it('fits a phone in every view', async () => {
    const page = await visit((await served()).url, { viewport: { width: 360, height: 700 } });
    await page.locator('#hit-ratio .series').first().waitFor();
    for (const view of ['Compare', 'Run', 'Live']) {
      await press(page, view);
      await page.locator('nav [aria-current]', { hasText: view }).waitFor();
      expect(await page.evaluate('document.documentElement.scrollWidth'), view).toBe(360);
    }
  });

  it('Run shows progress, cancels, reports an error, and simulates an upload', async () => {
    const page = await visit(`${(await served()).url}/#view=run`);
    const run = () => page.locator('form').getByRole('button', { name: 'Run' }).click();
    await page.getByLabel('belady').uncheck();
    await page.getByLabel('Generator', { exact: true }).fill('zipf:requests=1g');
    await run();
    await page.getByText(/simulating: [\d,]+ requests/).waitFor();
    await press(page, 'Cancel');
    await page.getByText('Cancelled.').waitFor();
    await page.getByLabel('Generator', { exact: true }).fill(join(ROOT, 'package.json'));
    await eventually(async () => {
      await run();
      expect(await page.getByRole('alert').innerText()).toContain('is not a generator');
    });
    await page.locator('#trace-file').setInputFiles({
      name: '<b>mine.txt',
      mimeType: 'text/plain',
      buffer: Buffer.from('1\n2\n1\n1\n'),
    });
    await page.getByLabel('Backends').fill('3');
    await run();
    await page.locator('#load .series').first().waitFor();
    expect(await page.getByLabel('Trace', { exact: true }).inputValue()).toBe('<b>mine.txt');
    expect(await page.locator('tbody td:nth-child(3)').first().innerText()).toBe('50.00%');
    expect(await lines(page, 'popularity')).toBe(1);
  });

  it('Run takes sizes in bytes, says how it read the trace, and draws LRU’s curve', async () => {
    const page = await visit(`${(await served()).url}/#view=run`);
    for (const policy of ['squid', 'p4lru', 'belady'])
      await page.getByLabel(policy, { exact: true }).uncheck();
    await page
      .locator('#trace-file')
      .setInputFiles(fileWith('key,size\na,300\nb,100\na,300\nc,300\n'));
    await page.getByLabel('Sizes').fill('1 KiB 2MiB, 2');
    await page.locator('form').getByRole('button', { name: 'Run' }).click();
    await page.locator('#byte-hit-ratio .series').first().waitFor();
    expect(await page.locator('tbody tr').first().innerText()).toMatch(/1 KiB\s+25.00%\s+30.00%/);
    expect(
      await page
        .getByLabel('Trace', { exact: true })
        .locator('option', { hasText: 'file-' })
        .count(),
    ).toBe(2);
    expect(await lines(page, 'lru-curve')).toBe(1);
    expect(await page.locator('main').innerText()).toMatch(/csv.*key.*size/);
  });

  it('loads result files, whose names stay text', async () => {
    const page = await visit(`${(await served({ file: { version: 1, results: [] } })).url}`);
    await page.getByText('There are no results yet').waitFor();
    await press(page, 'Run');
    await page.locator('#results-file').setInputFiles(fileWith('{"version": 2}'));
    await page.getByText('this release reads version 1').waitFor();
    await page.locator('#results-file').setInputFiles(hostileResults());
    await page.getByRole('cell', { name: HOSTILE }).waitFor();
    expect(await page.locator('img').count()).toBe(0);
  });

  it('a report works offline, and its names stay text', async () => {
    const out = join(scratch, 'report.html');
    expect((await p4squid(['report', hostileResults(), '--out', out])).status).toBe(0);
    const page = await visit(`file://${out}`, { offline: true, colorScheme: 'dark' });
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(2));
    expect(await page.getByLabel('Trace', { exact: true }).inputValue()).toBe(HOSTILE);
    expect(await page.locator('img').count()).toBe(0);
  });

  it('opens on the plots that a results file has', async () => {
    const axis = { label: 'x' };
    const series = ['a', 'b'].map((name) => ({
      name,
      points: [
        [1, 2],
        [2, 3],
      ],
    }));
    const figures = [
      { title: '<i>', method: '', figures: [{ id: 'mine', title: '', x: axis, y: axis, series }] },
    ];
    const page = await visit((await served({ file: { version: 1, results: [], figures } })).url);
    await page.getByRole('heading', { name: '<i>' }).waitFor();
    expect(await lines(page, 'mine')).toBe(2);
  });

  it('Live follows a real deployment, and says when it is gone', async () => {
    const { deployment, client } = await deployed({ stores: ['synthetic:'], size: 256 });
    const [controller, ...backends] = [deployment.http, ...deployment.backendsHttp].map((address) =>
      parseAddress(address, ''),
    );
    const page = await visit(`${(await served({ controller, backends })).url}/#view=live`);
    let request = 0;
    await eventually(async () => {
      for (let sent = 0; sent < 200; sent++)
        await client.get(request++ % 2 ? 'hot' : `cold ${request}`);
      expect(Math.abs(parseFloat(await tile(page, 'Hit ratio')) - 50)).toBeLessThan(5);
      expect(await page.locator('#scores rect').count()).toBeGreaterThan(1);
      for (const chart of ['load', 'latency'])
        expect(await lines(page, `live-backend-${chart}`)).toBe(1);
    });
    expect([await tile(page, 'Controller'), await page.locator('#scores .rule').count()]).toEqual([
      'primary',
      1,
    ]);
    await deployment.stop();
    await page
      .getByRole('alert')
      .getByText(/does not answer/)
      .waitFor();
  });
});
