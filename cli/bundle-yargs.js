// As published, yargs takes a tenth of a second to load, which every command would pay.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/** Half of that time goes to Unicode's widths. Each character of our help takes one column. */
const plainWidths = {
  name: 'plain-widths',
  setup(bundler) {
    bundler.onResolve({ filter: /^string-width$/ }, ({ path }) => ({ path, namespace: 'plain' }));
    bundler.onLoad({ filter: /./, namespace: 'plain' }, () => ({
      contents: 'export default (text) => text.length',
    }));
  },
};

const { outputFiles, metafile } = await build({
  entryPoints: ['cli/yargs.ts'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  plugins: [plainWidths],
  preserveSymlinks: true,
  metafile: true,
  write: false,
});

// The packages' licences ask for their notices to go with every copy.
const folders = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/.*node_modules\/[^/]+/) ?? [],
);
const notices = [...new Set(folders)].map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `/* Includes ${folder}.\n${readFileSync(join(folder, file), 'utf8')}*/\n`;
});
writeFileSync('dist/cli/yargs.js', notices.join('') + outputFiles[0].text);
