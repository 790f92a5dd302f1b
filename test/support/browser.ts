import { chromium } from 'playwright-core';
import { findTool } from '../../common/tools.js';

export function launchBrowser() {
  return chromium.launch({
    executablePath: findTool('chromium'),
    args: ['--disable-background-networking', '--disable-component-update'],
  });
}
