import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { gatewayOn, redisAt, server } from '../support/backends.js';
import { ROOT, scratch } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { itWith } from '../support/tools.js';

/** Each puts back, byte for byte, what a deployment of that version left in the store. */
const RESTORE = {
  async 'redis-server'({ redis: entries }) {
    const { url } = await server('redis-server');
    const redis = redisAt(url);
    for (const { key, bytes, expiresAt } of entries)
      await redis.set(key, Buffer.from(bytes, 'latin1'), ...(expiresAt ? ['EXAT', expiresAt] : []));
    return { url, raw: (key) => redis.get(key) };
  },
  async memcached({ memcached: entries }) {
    const { url, port } = await server('memcached');
    for (const { key, flags, bytes, expiresAt } of entries)
      await converse(port, [`set ${key} ${flags} ${expiresAt} ${bytes.length}`, bytes]);
    return { url, raw: async (key) => (await converse(port, [`get ${key}`])).split('\r\n')[1] };
  },
  silt({ silt: files }) {
    const folder = mkdtempSync(join(scratch, 'silt-'));
    for (const [name, bytes] of Object.entries(files))
      writeFileSync(join(folder, name), bytes, 'latin1');
    return { url: `silt:${folder}` };
  },
};

for (const version of [1, 2]) {
  for (const [store, restore] of Object.entries(RESTORE)) {
    const needs = store === 'silt' ? [] : [store];
    itWith(...needs)(
      `what 0.${version} stored in ${store} is read whole, and can be edited`,
      async () => {
        const path = join(ROOT, `test/fixtures/items-v${version}.json.gz`);
        const saved = JSON.parse(gunzipSync(readFileSync(path)));
        const { url, raw } = await restore(saved);
        const gateway = await gatewayOn(url);
        for (const { key, flags, expiresAt, value } of saved.items) {
          const said = await converse(gateway, [`mg ${key} f t v`]);
          const [, left, marks, read] = new RegExp(
            `^VA \\d+ f${flags} t(\\S+)(.*)\r\n([^]*)\r\n$`,
          ).exec(said);
          expect([read === value, marks], key).toEqual([true, key === 'stale' ? ' X W' : '']);
          expect(Number(left)).toBeCloseTo(expiresAt ? expiresAt - Date.now() / 1000 : -1, -1);
        }
        expect(await converse(gateway, ['incr expiring 1', 'mg expiring t'])).toMatch(
          /^42\r\nHD t\d{5}/,
        );
        if (raw) expect(await raw('expiring')).toBe('42');
      },
    );
  }
}
