import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it, vi } from 'vitest';
import { BUNDLED_BUILD, BUNDLED_WIDE_BUILD } from '../../p4/program.js';
import { objectFor, provenanceOf } from '../../switches/xdp/object.js';
import { ROOT, scratch } from '../support/files.js';

const jsonIn = (folder) => readFileSync(join(folder, 'squid.json'));
const packed = (folder) => readFileSync(join(folder, 'squid.xdp.o.gz'));

it.each([BUNDLED_BUILD, BUNDLED_WIDE_BUILD])(
  'ships today’s translation, with no local path (%#)',
  async (folder) => {
    const object = gunzipSync(packed(folder));
    expect(object.includes(await provenanceOf(jsonIn(folder))), 'run make p4').toBe(true);
    expect([ROOT, '/tmp/'].filter((path) => object.includes(path))).toEqual([]);
  },
);

it('needs no clang for a sound object, and takes no other', async () => {
  vi.stubEnv('PATH', scratch);
  const json = jsonIn(BUNDLED_WIDE_BUILD);
  const copy = join(scratch, 'wide');
  cpSync(BUNDLED_WIDE_BUILD, copy, { recursive: true });
  expect((await objectFor(copy, json)).toString('latin1', 1, 4)).toBe('ELF');
  for (const spoilt of [packed(BUNDLED_BUILD), packed(BUNDLED_WIDE_BUILD).subarray(0, -9), '']) {
    writeFileSync(join(copy, 'squid.xdp.o.gz'), spoilt);
    await expect(objectFor(copy, json)).rejects.toThrow(/no sound squid.xdp.o.gz.*install clang/);
  }
  vi.unstubAllEnvs();
});
