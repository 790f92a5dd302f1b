import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

// d3's licence asks for its notice to go with every copy.
const licence = readFileSync('node_modules/d3-scale/LICENSE', 'utf8');

const shared = { bundle: true, banner: { js: `/* Includes d3.\n${licence}*/` } };

await build({
  ...shared,
  entryPoints: ['web/browser/app.ts', 'web/browser/app.css'],
  outdir: 'dist/web/browser',
  minify: true,
  target: 'es2022',
});
// For the command line, since an installed package has no d3.
await build({
  ...shared,
  entryPoints: ['web/charts.ts'],
  outfile: 'dist/web/charts.js',
  format: 'esm',
});
