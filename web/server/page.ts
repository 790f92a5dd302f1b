import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceFile } from '../../common/files.js';
import { PACKAGE_ROOT } from '../../common/package.js';
import type { PageData } from '../page-data.js';

function allow(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

/** The whole app in one file, so that a report needs no server. */
export async function renderPage(data: PageData): Promise<string> {
  const asset = (name: string): Promise<string> =>
    readFile(join(PACKAGE_ROOT, 'dist/web/browser', name), 'utf8');
  const [script, style] = await Promise.all([asset('app.js'), asset('app.css')]);
  const policy = `default-src 'none'; script-src ${allow(script)}; style-src ${allow(style)}; connect-src 'self'; img-src data:`;
  // With no "<", nothing in a trace's name can close the element.
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>p4squid</title>
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
<script type="application/json" id="data">${json}</script>
<script>${script}</script>
</body>
</html>
`;
}

export async function writeReport(path: string, data: PageData): Promise<void> {
  await replaceFile(path, [await renderPage(data)]);
}
