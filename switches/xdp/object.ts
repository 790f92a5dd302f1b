import { createHash } from 'node:crypto';
import { copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { range } from '../../common/arrays.js';
import { FILE_LIMITS, readUserFile, replaceFile, withScratchFolder } from '../../common/files.js';
import { PACKAGE_ROOT } from '../../common/package.js';
import { findTool, runTool } from '../../common/tools.js';
import { BMV2_FILE } from '../../p4/program.js';
import { programIn } from '../p4runtime/device.js';
import { translateToC } from './c-language.js';

/** A v1model build's BPF object. */

const OBJECT_FILE = 'squid.xdp.o.gz';
/** Of what the object and the loader share: the maps, and where things lie in them. 2 only adds to 1. */
const VERSION = 2;
const SOURCES = ['kernel.h', 'runtime.h', 'switch.c'].map((file) =>
  join(PACKAGE_ROOT, 'switches/xdp', file),
);
export const CLANG_FLAGS = [
  '-target',
  'bpfel',
  '-mcpu=v3',
  '-O2',
  '-g',
  '-fdebug-compilation-dir=.',
  '-w',
  '-fno-strict-aliasing',
];

export function findClang(): string | undefined {
  const versioned = range(20).map((older) => `clang-${33 - older}`);
  return ['clang', ...versioned].map(findTool).find(Boolean);
}

function digestOf(...parts: (string | Buffer)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest('hex');
}

/** An object carries this, to say which program it runs. */
function labelFor(json: Buffer, version = VERSION): string {
  return `p4squid xdp ${version} ${digestOf(json)}`;
}

/** The label, and then a digest of the C that today's translator makes. */
export async function provenanceOf(json: Buffer): Promise<string> {
  const sources = await Promise.all(SOURCES.map((path) => readFile(path)));
  return `${labelFor(json)} ${digestOf(...translateToC(programIn(json)), ...sources)}`;
}

function compile(clang: string, json: Buffer): Promise<Buffer> {
  return withScratchFolder(async (scratch) => {
    const [constants, routines] = translateToC(programIn(json));
    const provenance = `asm(".pushsection stamp; .ascii \\"${await provenanceOf(json)}\\"; .popsection");`;
    await writeFile(join(scratch, 'constants.h'), `${provenance}\n${constants}\n`);
    await writeFile(join(scratch, 'program.h'), `${routines}\n`);
    for (const path of SOURCES) await copyFile(path, join(scratch, basename(path)));
    await runTool(clang, [...CLANG_FLAGS, '-c', 'switch.c'], { cwd: scratch });
    return readFile(join(scratch, 'switch.o'));
  });
}

/** Returns false if there is no clang. */
export async function addObject(folder: string): Promise<boolean> {
  const [clang, path] = [findClang(), join(folder, OBJECT_FILE)];
  await rm(path, { force: true });
  if (!clang) return false;
  const object = await compile(clang, await readUserFile(join(folder, BMV2_FILE)));
  await replaceFile(path, [gzipSync(object, { level: 9 })]);
  return true;
}

/** A build that has none, an older one or one of another program gets it from clang now. */
export async function objectFor(
  folder: string,
  json: Buffer,
  onWarning?: (message: string) => void,
): Promise<Buffer> {
  const object = await readUserFile(join(folder, OBJECT_FILE))
    .then((packed) => gunzipSync(packed, { maxOutputLength: FILE_LIMITS.data }))
    .catch(() => undefined);
  if (object?.includes(labelFor(json))) return object;
  const clang = findClang();
  if (clang) return compile(clang, json);
  if (object?.includes(labelFor(json, 1))) {
    onWarning?.(
      `${folder} has the XDP object of version 0.3, which needs Linux 6.8 and gains little from more cores; with clang on PATH, it would be made anew`,
    );
    return object;
  }
  throw new Error(
    `${folder} has no sound ${OBJECT_FILE} for its program, and clang is not on PATH to make one; install clang 14 or later`,
  );
}
