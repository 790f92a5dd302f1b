import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

/** The folders that each folder may import, besides `common/`. See docs/development.md. */
const LAYERS = {
  common: [],
  sketches: [],
  traces: ['sketches'],
  p4: [],
  controlplane: ['sketches', 'p4'],
  simulator: ['sketches', 'traces', 'p4', 'controlplane'],
  softswitch: ['p4', 'controlplane'],
  kv: ['sketches', 'p4'],
  web: ['traces', 'simulator', 'controlplane', 'kv'],
  deploy: ['traces', 'p4', 'controlplane', 'softswitch', 'kv'],
  conformance: ['sketches', 'p4', 'controlplane', 'simulator', 'deploy'],
  soak: ['sketches', 'p4', 'controlplane', 'softswitch', 'kv', 'deploy'],
  experiments: ['sketches', 'traces', 'p4', 'controlplane', 'simulator', 'softswitch', 'deploy'],
};

/** The same, within `kv/`. */
const KV_LAYERS = {
  wire: [],
  placement: [],
  legacy: ['wire'],
  stores: ['wire'],
  client: ['wire', 'placement', 'legacy'],
  backend: ['wire', 'placement', 'legacy', 'stores'],
  gateway: ['wire', 'client', 'stores'],
};

function barredBy(layers, folder, always = []) {
  const others = [...Object.keys(layers), ...always];
  return others.filter((other) => ![folder, 'common', ...layers[folder]].includes(other));
}

function barring(folder, barred) {
  const pattern = { regex: `^(\\.\\./)+(${barred.join('|')})/`, message: 'See LAYERS.' };
  return {
    files: [`${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
}

const outer = (folder) => barredBy(LAYERS, folder, ['cli', 'bench']);
const layering = [
  ...Object.keys(LAYERS).map((folder) => barring(folder, outer(folder))),
  ...Object.keys(KV_LAYERS).map((folder) =>
    barring(`kv/${folder}`, [...outer('kv'), ...barredBy(KV_LAYERS, folder)]),
  ),
];

export default defineConfig(
  { ignores: ['dist', 'build'] },
  js.configs.recommended,
  ts.configs.strictTypeChecked,
  {
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  layering,
  {
    files: ['test/**', '**/*.js'],
    extends: [ts.configs.disableTypeChecked],
    rules: { '@typescript-eslint/explicit-function-return-type': 'off' },
  },
);
