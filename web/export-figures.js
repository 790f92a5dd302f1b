import { readFileSync, writeFileSync } from 'node:fs';
import { svgOf } from '../dist/web/server/chart-file.js';

// Remakes the plots that the docs show. Only the report of `make reproduce MODE=full` holds them.
const report = readFileSync('build/reproduce/full/report.html', 'utf8');
const { figures } = JSON.parse(/id="data">(.*?)<\/script>/s.exec(report)[1]);
const shown = readFileSync('docs/streaming-papers.md', 'utf8').matchAll(/figures\/(.+?)\.svg/g);
for (const [path, chart] of shown)
  writeFileSync(`docs/${path}`, svgOf({ results: [], figures }, { chart }));
