import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { firefox } from 'playwright-bidi';
import { expect, it } from 'vitest';
import { findTool } from '../../common/tools.js';
import { launch } from '../deploy/commands.js';
import { fileWith, ROOT, scratch } from '../support/files.js';
import { describeWith, eventually } from '../support/tools.js';
import { box, lines, press, simulated, tile, visitor } from './pages.js';

/** Over WebDriver BiDi, which needs no patched build. Later Playwrights send a command that ESR lacks. */
const launchFirefox = () =>
  firefox.launch({
    executablePath: findTool('firefox-esr'),
    channel: 'moz-firefox',
    downloadsPath: scratch,
  });

describeWith('firefox-esr')('in Firefox', () => {
  const visit = visitor(launchFirefox);

  it('signs in, watches, compares, exports, runs an upload, keeps it, and loads results', async () => {
    const flags = ['--port', 0, '--token-file', fileWith('open-sesame')];
    const page = await visit((await launch(['deploy', ...flags]).ready()).dashboard);
    await box(page, 'Token').fill('open-sesame');
    await press(page, 'Sign in');
    await eventually(async () => expect(await lines(page, 'live-backend-load')).toBe(1));
    expect(await tile(page, 'Controller')).toBe('primary');

    await press(page, 'Compare');
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(10));
    await page.locator('#hit-ratio .plot').press('ArrowRight');
    expect(await page.locator('#hit-ratio .tip').innerText()).toMatch(/belady\s+\d+\.\d\d%/);
    await press(page, 'Export gain as SVG');
    // The driver hears of no download from Firefox, so look for the file.
    await eventually(
      () => expect(readFileSync(join(scratch, 'gain.svg'), 'utf8')).toContain('Gain over p4lru'),
      20_000,
    );

    await simulated(page, { policies: ['lru'], file: fileWith('1\n2\n1\n1\n'), Sizes: '2' });
    await page.reload();
    expect(await page.locator('tbody td:nth-child(3)').innerText()).toBe('50.00%');
    await press(page, 'Run');
    await page.locator('#results-file').setInputFiles(join(ROOT, 'test/fixtures/results-v1.json'));
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(2));
  });
});
