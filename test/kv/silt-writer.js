// Writes until it is killed. It prints each write before it begins and after it is acknowledged.
// Importing node:process would make standard output non-blocking, and a slow reader would crash us.
/* global process */
import { writeSync } from 'node:fs';
import { Buffer } from 'node:buffer';
import { Silt } from '../../dist/kv/stores/silt/silt.js';

const [folder, first] = process.argv.slice(2);
const store = await Silt.open(folder, 32);
let version = Number(first);
await Promise.all(
  Array.from({ length: 16 }, async (_, writer) => {
    for (;;) {
      const key = `${writer}/${++version % 41}`;
      const value = version % 7 ? `${version}`.padEnd(version % 300, '.') : '-';
      writeSync(1, `begin ${key} ${value}\n`);
      await (value === '-'
        ? store.delete(Buffer.from(key))
        : store.set(Buffer.from(key), Buffer.from(value)));
      writeSync(1, `done ${key} ${value}\n`);
    }
  }),
);
