import { join } from 'node:path';
import { expect, it } from 'vitest';
import { launch } from '../deploy/commands.js';
import { fileWith, ROOT } from '../support/files.js';
import { describeWith, eventually } from '../support/tools.js';
import { box, exported, lines, press, simulated, tile, visitor } from './pages.js';

/** Firefox has no command for these. */
const NO_EMULATION = { colorScheme: null, reducedMotion: null, forcedColors: null, contrast: null };

describeWith('firefox-esr')('in Firefox', () => {
  const visit = visitor('firefox-esr');

  it('signs in, watches, compares, exports, runs an upload, keeps it, and loads results', async () => {
    const flags = ['--port', 0, '--token-file', fileWith('open-sesame')];
    const page = await visit((await launch(['deploy', ...flags]).ready()).dashboard, NO_EMULATION);
    await box(page, 'Token').fill('open-sesame');
    await press(page, 'Sign in');
    await eventually(async () => expect(await lines(page, 'live-backend-load')).toBe(1));
    expect(await tile(page, 'Controller')).toBe('primary');

    await press(page, 'Compare');
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(10));
    await page.locator('#hit-ratio .plot').press('ArrowRight');
    expect(await page.locator('#hit-ratio .tip').innerText()).toMatch(/belady\s+\d+\.\d\d%/);
    expect(await exported(page, 'Export gain as SVG')).toContain('Gain over p4lru');

    await simulated(page, { policies: ['lru'], file: fileWith('1\n2\n1\n1\n'), Sizes: '2' });
    await page.reload();
    expect(await page.locator('tbody td:nth-child(3)').innerText()).toBe('50.00%');
    await press(page, 'Run');
    await page.locator('#results-file').setInputFiles(join(ROOT, 'test/fixtures/results-v1.json'));
    await eventually(async () => expect(await lines(page, 'hit-ratio')).toBe(2));
  });
});
