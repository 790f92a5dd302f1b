import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceFile, withScratchFolder } from '../common/files.js';
import { requireTool, runTool } from '../common/tools.js';
import { type BuildOptions, definesOf } from './build-options.js';
import { BMV2_FILE, P4INFO_FILE, writeManifest } from './program.js';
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

export async function compileForBmv2(options: BuildOptions, folder: string): Promise<void> {
  const compiler = requireTool('p4c-bm2-ss', P4C_ADVICE);
  await withScratchFolder(async (scratch) => {
    const outputs = [
      '-o',
      join(scratch, BMV2_FILE),
      '--p4runtime-files',
      join(scratch, P4INFO_FILE),
    ];
    const flags = ['--std', 'p4-16', '--Werror', ...definesOf(options), ...outputs];
    await runTool(compiler, [...flags, 'v1model/squid.p4'], { cwd: P4_ROOT });
    await mkdir(folder, { recursive: true });
    const json = await readFile(join(scratch, BMV2_FILE), 'utf8');
    await replaceFile(join(folder, BMV2_FILE), [withoutPositions(json)]);
    await replaceFile(join(folder, P4INFO_FILE), [await readFile(join(scratch, P4INFO_FILE))]);
    await writeManifest(folder, { options, compiler: `p4c ${await compilerVersion(compiler)}` });
  });
}
