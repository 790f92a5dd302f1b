import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchBrowser } from '../support/browser.js';

/** Starts a browser for a suite. A page that throws, or opens a dialog, fails its test. */
export function visitor(launch = launchBrowser) {
  let browser;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());
  return async (url, options = {}) => {
    const page = await browser.newPage(options);
    page.setDefaultTimeout(0);
    const trouble = [];
    page
      .on('pageerror', (error) => trouble.push(error.message))
      .on('dialog', (dialog) => trouble.push(dialog.message()));
    onTestFinished(async () => {
      await page.close();
      expect(trouble).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
export const lines = (page, chart) => page.locator(`#${chart} .series`).count();
export const box = (page, label) => page.getByLabel(label, { exact: true });
export const tile = (page, name) =>
  page.locator('.tile', { hasText: name }).locator('b').innerText();

export async function exported(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, name)]);
  return readFileSync(await download.path(), 'utf8');
}

/** Fills in the Run form and waits for the outcome. Without `policies`, they stay as they are. */
export async function simulated(page, { policies, file, ...fields }) {
  await page.locator('nav').getByRole('button', { name: 'Run' }).click();
  await page.locator('form').waitFor();
  if (policies)
    await page.locator('.boxes input').evaluateAll((boxes, names) => {
      for (const one of boxes) one.checked = names.includes(one.value);
    }, policies);
  if (file) await page.locator('#trace-file').setInputFiles(file);
  for (const [label, value] of Object.entries(fields)) await box(page, label).fill(value);
  await page.locator('form').getByRole('button', { name: 'Run' }).click();
  await page.locator('#table, [role=alert]').waitFor();
}
