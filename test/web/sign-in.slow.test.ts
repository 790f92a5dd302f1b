import { expect, onTestFinished } from 'vitest';
import { launch } from '../deploy/commands.js';
import { launchBrowser } from '../support/browser.js';
import { fileWith } from '../support/files.js';
import { itWith } from '../support/tools.js';

itWith('chromium')('asks for the token until it is right, and then every view works', async () => {
  const flags = ['--port', 0, '--token-file', fileWith('open-sesame\n')];
  const { dashboard } = await launch(['deploy', ...flags]).ready();
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(0);
  const [errors, urls] = [[], []];
  page.on('pageerror', (error) => errors.push(error)).on('request', (to) => urls.push(to.url()));
  const tokenBox = page.getByLabel('Token', { exact: true });

  expect((await page.goto(dashboard)).status()).toBe(401);
  await tokenBox.fill('guess');
  await tokenBox.press('Enter');
  await page.getByText('The server refused that token').waitFor();
  expect(await page.getByRole('dialog').count()).toBe(1);
  await tokenBox.fill(' open-sesame ');
  await page.getByRole('button', { name: 'Sign in' }).click();
  await page.locator('.tile', { hasText: 'primary' }).waitFor();

  await page.reload();
  await page.getByRole('button', { name: 'Compare', exact: true }).click();
  await page.locator('#hit-ratio .series').first().waitFor();
  await page.getByRole('button', { name: 'Run', exact: true }).click();
  await page.locator('#trace-file').setInputFiles(fileWith('1\n2\n1\n1\n', 'mine.txt'));
  await page.locator('form').getByRole('button', { name: 'Run' }).click();
  await page.getByRole('cell', { name: '50.00%' }).first().waitFor();
  expect(errors).toEqual([]);
  expect([...urls, page.url()].join()).not.toContain('sesame');
});
