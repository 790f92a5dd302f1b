import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { codeOf, InputError, messageOf, quote } from './errors.js';
import { FILE_LIMITS, readUserFile } from './files.js';

/** A user's own JavaScript, named as `./mine.js:a=1:b=x`. */
export interface PlugIn {
  path: string;
  parameters: Record<string, string>;
  /** What it calls itself. */
  name?: string;
  exported: unknown;
}

const SCRIPT = /^(.*?\.[cm]?[jt]s)(?::([^/]*=.*))?$/s;

export function isPlugIn(spec: string): boolean {
  return spec.includes('/') || /\.[cm]?[jt]s(:|$)/.test(spec);
}

export function plugInFault(path: string, problem: string): InputError {
  return new InputError(`the policy ${path}: ${problem.replace(/\s*\n\s*/g, ' ')}`);
}

export function shown(value: unknown): string {
  return inspect(value, { depth: -1, maxStringLength: 40 }).split('\n')[0];
}

export function stepFault(path: string, step: string, error: unknown): InputError {
  return plugInFault(path, `${step}() threw: ${messageOf(error)}; correct it`);
}

export function guarded<T>(path: string, step: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw stepFault(path, step, error);
  }
}

export function parsePlugIn(spec: string): Pick<PlugIn, 'path' | 'parameters'> {
  const [, path = spec, settings] = [...(SCRIPT.exec(spec) ?? [])] as (string | undefined)[];
  const entries = (settings?.split(/[:,]/) ?? []).map((setting) => {
    const found = /^(\w+)=(.*)$/s.exec(setting);
    if (!found) throw plugInFault(path, `write its parameter ${quote(setting)} as name=value`);
    return [found[1], found[2]] as const;
  });
  const twice = entries.find(([name], at) => entries.findIndex(([other]) => other === name) < at);
  if (twice) throw plugInFault(path, `its ${twice[0]} is set twice; keep one`);
  return { path, parameters: Object.fromEntries(entries) };
}

/** Runs the file, so it must be the user's own choice. */
export async function importPlugIn(spec: string): Promise<PlugIn> {
  const { path, parameters } = parsePlugIn(spec);
  await readUserFile(path, FILE_LIMITS.config);
  const module = (await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw plugInFault(
      path,
      codeOf(error) === 'ERR_UNKNOWN_FILE_EXTENSION'
        ? 'Node cannot run this kind of file; give JavaScript, in a .js or .mjs file'
        : `it did not load: ${messageOf(error)}; correct it`,
    );
  })) as { default?: unknown; name?: unknown };
  const name = typeof module.name === 'string' ? module.name : undefined;
  return { path, parameters, name, exported: module.default };
}
