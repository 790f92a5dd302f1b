import { readFileSync } from 'node:fs';
import { convertTrace } from '../../traces/index.js';
import { fileWith } from '../support/files.js';

export const PLAIN = ['arc', 'text', 'csv', 'twitter', 'meta-kv', 'oracle-general'];

export async function converted(input, to, options = {}) {
  const output = fileWith('');
  await convertTrace(input, output, { to, ...options });
  return readFileSync(output);
}
