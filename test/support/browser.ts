import { chromium, firefox } from 'playwright-core';
import { findTool } from '../../common/tools.js';

export function launchBrowser(program = 'chromium') {
  const executablePath = findTool(program);
  // This channel speaks WebDriver BiDi, and so needs no patched build.
  if (program === 'firefox-esr') return firefox.launch({ executablePath, channel: 'moz-firefox' });
  return chromium.launch({
    executablePath,
    args: ['--disable-background-networking', '--disable-component-update'],
  });
}
