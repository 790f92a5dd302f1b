import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { extname, join, resolve } from 'node:path';
import { readUserFile, replaceFile, withScratchFolder } from '../common/files.js';
import { requireTool, runTool } from '../common/tools.js';
import { type BuildOptions, definesOf } from './build-options.js';
import { BMV2_FILE, P4INFO_FILE, writeManifest } from './program.js';
import { importRule, type OwnRule } from './rules/own.js';
import { P4_ROOT } from './source.js';

export const P4C_ADVICE = 'install p4c from github.com/p4lang/p4c';

export async function compilerVersion(compiler: string): Promise<string> {
  const { stdout, stderr } = await runTool(compiler, ['--version']);
  return /\d+(\.\d+){2,}/.exec(stdout + stderr)?.[0] ?? 'unknown';
}

/** Source positions hold this machine's paths, and change with every comment. */
function withoutPositions(json: string): string {
  const program: unknown = JSON.parse(json, (name, value: unknown) =>
    name === 'source_info' ? undefined : value,
  );
  return `${JSON.stringify(program)}\n`;
}

/** Puts the P4 that is beside a rule's script where own.p4 finds it. Errors name the user's file. */
async function offerP4({ path }: OwnRule, scratch: string): Promise<void> {
  const source = `${path.slice(0, -extname(path).length)}.p4`;
  const text = (await readUserFile(source)).toString();
  await writeFile(
    join(scratch, 'own-rule.p4'),
    `#line 1 ${JSON.stringify(resolve(source))}\n${text}\n`,
  );
}

/** The controller runs the rule's plan, so the build takes its script along. */
async function keepScript({ path, parameters }: OwnRule, folder: string): Promise<string> {
  const name = `rule${extname(path)}`;
  await replaceFile(join(folder, name), [await readUserFile(path)]);
  return [name, ...Object.entries(parameters).map((pair) => pair.join('='))].join(':');
}

export async function compileForBmv2(
  options: BuildOptions,
  folder: string,
  own?: OwnRule,
): Promise<void> {
  const compiler = requireTool('p4c-bm2-ss', P4C_ADVICE);
  await withScratchFolder(async (scratch) => {
    const outputs = [
      '-o',
      join(scratch, BMV2_FILE),
      '--p4runtime-files',
      join(scratch, P4INFO_FILE),
    ];
    const flags = ['--std', 'p4-16', '--Werror', ...definesOf(options), ...outputs];
    if (own) await offerP4(own, scratch);
    // It fails here if it imports a file beside it.
    if (own) await importRule(join(scratch, await keepScript(own, scratch)));
    await runTool(compiler, [...flags, '-I', scratch, 'v1model/squid.p4'], { cwd: P4_ROOT });
    await mkdir(folder, { recursive: true });
    const script = own && (await keepScript(own, folder));
    const json = await readFile(join(scratch, BMV2_FILE), 'utf8');
    await replaceFile(join(folder, BMV2_FILE), [withoutPositions(json)]);
    await replaceFile(join(folder, P4INFO_FILE), [await readFile(join(scratch, P4INFO_FILE))]);
    await writeManifest(folder, {
      options,
      own: script,
      compiler: `p4c ${await compilerVersion(compiler)}`,
    });
  });
}
