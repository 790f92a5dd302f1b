import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { range, sum } from '../../common/arrays.js';
import { race } from '../../dist/experiments/race/race.js';
import { ratioRange } from '../../experiments/figures.js';
import { budgetWithGuess } from '../../experiments/heavy-hitters/first-phase.js';
import { drawSamples, freedBound, freedShare } from '../../experiments/qmax/alpha.js';
import { launchBrowser } from '../support/browser.js';
import { p4squid } from '../support/cli.js';
import { fileWith, scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';

const CONTESTANTS = `
  const draws = [5, 1, 3, 20, 40, 30];
  export const CONTESTANTS = {
    varied: (setting, data) => ({ score: draws.shift() + data }),
    steady: (setting) => ({ score: setting }),
    broken() { throw new Error('no result'); },
  };`;

it('a race gives each contestant’s median at each setting, and passes on a failure', async () => {
  const module = pathToFileURL(fileWith(CONTESTANTS, 'contestants.mjs')).href;
  const plan = { module, settings: [7, 8], data: 100 };
  expect(await race({ ...plan, names: ['varied', 'steady'] })).toEqual({
    varied: [{ score: 103 }, { score: 130 }],
    steady: [{ score: 7 }, { score: 8 }],
  });
  await expect(race({ ...plan, names: ['steady', 'broken'] })).rejects.toThrow('no result');
});

it('a range of ratios leaves out points that one series lacks, or has at 0', () => {
  const series = (...values) => ({ points: values.map((value, x) => [x, value]) });
  expect(ratioRange(series(2, 9, 5, 4), series(4, 3, 0))).toBe('0.5 to 3');
});

it('the bound on what a pivot frees has the paper’s value, and is under what it does free', () => {
  expect(freedBound(0.83)).toBeCloseTo(0.808, 2);
  const samples = drawSamples(200);
  for (const alpha of [0.83, 0.9, 0.98])
    expect(freedShare(alpha, samples)).toBeGreaterThan(freedBound(alpha));
});

it.each([1, 10])('the chances of failure sum to just under δ, with M₀ = %d', (guess) => {
  const total = sum(range(256 * guess).map((n) => budgetWithGuess(guess, n + 1)));
  expect(total).toBeLessThan(0.01);
  expect(total).toBeGreaterThan(0.0099);
});

it('reproduce names the experiments when given an unknown one', async () => {
  const { status, stderr } = await p4squid(['reproduce', '--out', scratch, '--only', 'bloom']);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/"bloom".*caching.*filters/)]);
});

itWith('chromium')('reproduce draws an experiment by itself in its report', async () => {
  const out = `${scratch}/alone`;
  const { stdout } = await p4squid(['reproduce', '--out', out, '--only', 'first-phase']);
  expect(stdout).toMatch(/M₀ = 100 +2 /);
  expect(existsSync(`${out}/results.json`)).toBe(false);
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(pathToFileURL(`${out}/report.html`).href);
  await page.locator('#first-phase .series').nth(2).waitFor();
  expect(await page.locator('.legend span').allTextContents()).toEqual([
    'M₀ = 1',
    'M₀ = 100',
    'M₀ = 10000',
  ]);
});
