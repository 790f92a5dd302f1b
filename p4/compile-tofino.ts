import { copyFile, mkdir, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { messageOf } from '../common/errors.js';
import { readJsonFile, withScratchFolder } from '../common/files.js';
import { requireTool, runTool } from '../common/tools.js';
import { type BuildOptions, definesOf } from './build-options.js';
import { compilerVersion } from './compile-bmv2.js';
import { P4INFO_FILE, TOFINO_FILES, writeManifest } from './program.js';
import { P4_ROOT } from './source.js';
import { type Resources, resourcesIn } from './tofino-resources.js';
import { MAGIC } from './wire.js';

const ADVICE = 'build p4c from github.com/p4lang/p4c with -DENABLE_TOFINO=ON';
const CHIPS = {
  tofino: ['--target', 'tofino', '--arch', 'tna', '-D__TARGET_TOFINO__=1'],
  // The search for dark containers takes many minutes, and the program needs none.
  tofino2: [
    '--target',
    'tofino2',
    '--arch',
    't2na',
    '-D__TARGET_TOFINO__=2',
    '--disable-dark-allocation',
  ],
};

/** Some p4c revisions drop every parser match, and say nothing. The result would still assemble. */
export function checkParser(assembly: string): void {
  if (assembly.includes(`0x${MAGIC.toString(16)}:`)) return;
  throw new Error(
    'this p4c compiled the parser without its matches, so the switch would cache nothing; see "A fault in p4c" in docs/tofino.md',
  );
}

/**
 * p4c gives an unmirrored packet session 0, from a field of its own that nothing writes. If another
 * field has used that container, what it left there picks the session.
 */
export function checkIdleMirror(assembly: string): void {
  const idle = /^ {2}mirror:\n.*\n {4}0:\n +- (\w+).*::(\S+)/m.exec(assembly);
  if (!idle) return;
  const [, container, field] = idle;
  const tenants =
    assembly.match(new RegExp(`^ {2}\\S+: \\{ +stage .*\\b${container}\\b`, 'gm')) ?? [];
  if (tenants.length <= 1) return;
  throw new Error(
    `p4c let another field share ${container} with the idle mirror session, so stray packets would reach the controller; add @pa_no_overlay("ingress", "${field}") to p4/tna/squid.p4`,
  );
}

/** Compiles and assembles. Only the assembler proves a fit: the compiler accepts too many stages. */
export async function compileForTofino(options: BuildOptions, folder: string): Promise<Resources> {
  const compiler = requireTool('p4c-barefoot', ADVICE);
  const assembler = requireTool('bfas', ADVICE);
  const chip = options.target === 'tofino2' ? 'tofino2' : 'tofino';
  return withScratchFolder(async (scratch) => {
    const pipe = join(scratch, 'pipe');
    const [p4info, bfrt] = [P4INFO_FILE, TOFINO_FILES.bfrt].map((file) => join(scratch, file));
    const outputs = [
      '-o',
      scratch,
      '--p4runtime-files',
      p4info,
      '--p4runtime-force-std-externs',
      '--bf-rt-schema',
      bfrt,
    ];
    await runTool(
      compiler,
      [...CHIPS[chip], '-g', '--Wdisable', ...definesOf(options), ...outputs, 'tna/squid.p4'],
      { cwd: P4_ROOT },
    );
    const assembly = await readFile(join(pipe, 'squid.bfa'), 'utf8');
    checkParser(assembly);
    checkIdleMirror(assembly);
    const target = chip.replace('t', 'T');
    await runTool(assembler, [
      '--no-warn',
      '--target',
      target,
      '-o',
      pipe,
      join(pipe, 'squid.bfa'),
    ]).catch((error: unknown) => {
      throw new Error(`the program does not fit ${target}; make it smaller (${messageOf(error)})`);
    });
    const resources = resourcesIn(await readJsonFile(join(pipe, 'logs/resources.json')));
    await mkdir(folder, { recursive: true });
    for (const path of [
      p4info,
      bfrt,
      join(pipe, TOFINO_FILES.context),
      join(pipe, `${chip}.bin`),
    ]) {
      await copyFile(path, join(folder, basename(path)));
    }
    await writeManifest(folder, {
      options,
      compiler: `p4c ${await compilerVersion(compiler)}`,
      resources,
    });
    return resources;
  });
}
