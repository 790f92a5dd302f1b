// The simulator's 200 modules take longer to load than a short trace does to play.
// esbuild would turn each top-level `const` into a `var`, which makes the hot loops a fifth slower.
import { rollup } from 'rollup';

const OUTPUTS = {
  'dist/cli/simulate-main.js': 'dist/cli/simulate-bundle.js',
  // The simulator starts its threads from a file beside itself.
  'dist/simulator/worker.js': 'dist/cli/worker.js',
};

for (const [input, file] of Object.entries(OUTPUTS)) {
  const external = (name) => /^[^./]/.test(name);
  const bundle = await rollup({ input, external, treeshake: false });
  await bundle.write({ file, inlineDynamicImports: true });
}
