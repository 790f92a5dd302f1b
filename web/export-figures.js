import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { findTool } from '../dist/common/tools.js';

// Remakes the plots that the docs show, from the report of `make reproduce MODE=full`.
const REPORT = 'build/reproduce/full/report.html';
const shown = readFileSync('docs/streaming-papers.md', 'utf8').matchAll(/figures\/(.+?)\.svg/g);

const browser = await chromium.launch({
  executablePath: findTool('chromium'),
  args: ['--disable-background-networking', '--disable-component-update'],
});
try {
  const page = await browser.newPage();
  await page.goto(`${pathToFileURL(REPORT).href}#view=streaming`);
  for (const [path, id] of shown) {
    const button = page.getByRole('button', { name: `Export ${id} as SVG`, exact: true });
    const [download] = await Promise.all([page.waitForEvent('download'), button.click()]);
    await download.saveAs(`docs/${path}`);
    // Chromium drops downloads beyond ten a second.
    await page.waitForTimeout(200);
  }
} finally {
  await browser.close();
}
