import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

// d3's licence asks for its notice to go with every copy.
const licence = readFileSync('node_modules/d3-scale/LICENSE', 'utf8');

await build({
  entryPoints: ['web/browser/app.ts', 'web/browser/app.css'],
  outdir: 'dist/web/browser',
  bundle: true,
  minify: true,
  target: 'es2022',
  banner: { js: `/* Includes d3.\n${licence}*/` },
});
