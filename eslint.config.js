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
  web: ['traces', 'simulator', 'controlplane'],
  deploy: ['traces', 'p4', 'controlplane', 'softswitch', 'kv'],
  conformance: ['sketches', 'p4', 'controlplane', 'simulator'],
  soak: ['sketches', 'kv', 'deploy'],
  experiments: ['sketches', 'traces', 'controlplane', 'simulator', 'web'],
};

const layering = Object.entries(LAYERS).map(([folder, allowed]) => {
  const barred = [...Object.keys(LAYERS), 'cli'].filter(
    (other) => ![folder, 'common', ...allowed].includes(other),
  );
  const pattern = { regex: `^(\\.\\./)+(${barred.join('|')})/`, message: 'See LAYERS.' };
  return {
    files: [`${folder}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
});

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
