import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const parent = fileURLToPath(new URL('..', import.meta.url));

/** The tests run the source, which is one folder nearer to the root than the build is. */
export const PACKAGE_ROOT = existsSync(join(parent, 'package.json')) ? parent : join(parent, '..');
export const CLI_PATH = join(PACKAGE_ROOT, 'bin/p4squid.js');
