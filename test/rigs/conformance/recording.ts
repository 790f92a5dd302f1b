import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { parseJson, readUserFile, replaceFile } from '../../../common/files.js';
import { PACKAGE_ROOT } from '../../../common/package.js';
import type { Program } from '../../../p4/program.js';
import type { Script } from './script.js';
import type { Observed } from './tofino-lab.js';

/** What the model gave for a profile's recorded run, and the build that gave it. */
type Recording = Observed & Pick<Program, 'options' | 'sourceDigest'> & Pick<Script, 'settings'>;

function pathOf(profile: string): string {
  return join(PACKAGE_ROOT, 'test/fixtures/tofino-replies', `${profile}.json.gz`);
}

export async function writeRecording(profile: string, recording: Recording): Promise<void> {
  const path = pathOf(profile);
  await mkdir(dirname(path), { recursive: true });
  await replaceFile(path, [gzipSync(JSON.stringify(recording), { level: 9 })]);
}

export async function readRecording(profile: string): Promise<Recording> {
  const path = pathOf(profile);
  return parseJson(gunzipSync(await readUserFile(path)), path) as Recording;
}
