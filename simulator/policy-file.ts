import { pathToFileURL } from 'node:url';
import { codeOf, messageOf } from '../common/errors.js';
import { FILE_LIMITS, readUserFile } from '../common/files.js';
import type { PolicyType } from './policy.js';
import { CheckedPolicy, policyFault, type UserPolicy } from './user-policy.js';

export function isPolicyFile(spec: string): boolean {
  return spec.includes('/') || /\.[cm]?[jt]s$/.test(spec);
}

/** Runs the file, so `path` must be the user's own choice. */
export async function importPolicy(path: string): Promise<PolicyType> {
  await readUserFile(path, FILE_LIMITS.config);
  const { default: create } = (await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw policyFault(
      path,
      codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION'
        ? 'Node cannot run this kind of file; give JavaScript, in a .js or .mjs file'
        : `it did not load: ${messageOf(error)}; correct it`,
    );
  })) as { default?: unknown };
  if (typeof create !== 'function' || /^class\b/.test(create.toString())) {
    throw policyFault(
      path,
      'its default export is not a plain function; write export default ({ size }) => ({ hit, evict, insert, remove })',
    );
  }
  return {
    summary: path,
    parameters: {},
    takesBytes: true,
    create: (context) => new CheckedPolicy(path, create as UserPolicy, context),
  };
}
