import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Random } from '../../sketches/random.js';
import { ROOT, scratch } from '../support/files.js';
import { IS_LONG } from '../support/tools.js';
import { contents } from './silt-contents.js';

const KILLS = IS_LONG ? 200 : 60;

it(`loses no acknowledged write over ${KILLS} kills`, async () => {
  const [folder, random] = [join(scratch, 'killed'), new Random(2)];
  /** For each key, the values that it may have. `-` is none. */
  const allowed = new Map();
  const interrupted = { conversions: 0, merges: 0 };
  for (let kill = 0; kill < KILLS; kill++) {
    const writer = spawn(process.execPath, [
      join(ROOT, 'test/kv/silt-writer.js'),
      folder,
      String(kill * 1e6),
    ]);
    let output = '';
    writer.stdout.on('data', (text) => (output += text));
    await once(writer.stdout, 'data');
    await sleep(random.below(60));
    writer.kill('SIGKILL');
    expect(await once(writer, 'close')).toEqual([null, 'SIGKILL']);
    for (const [stage, key, value] of output
      .split('\n')
      .slice(0, -1)
      .map((line) => line.split(' '))) {
      allowed.set(key, stage === 'done' ? [value] : [...(allowed.get(key) ?? ['-']), value]);
    }
    const { sorted, hashed, logs } = JSON.parse(readFileSync(join(folder, 'MANIFEST'))).contents;
    for (const id of readdirSync(folder)
      .filter((file) => file.endsWith('.run'))
      .map((file) => parseInt(file))) {
      if (![...sorted, ...hashed].includes(id))
        interrupted[logs.includes(id) ? 'conversions' : 'merges']++;
    }
    const keys = [...allowed.keys()];
    for (const [at, found = '-'] of (await contents(folder, keys)).entries()) {
      if (!allowed.get(keys[at]).includes(found))
        expect.fail(`after kill ${kill}, ${keys[at]} is ${found}`);
      allowed.set(keys[at], [found]);
    }
  }
  expect(Math.min(interrupted.conversions, interrupted.merges)).toBeGreaterThan(0);
}, 400_000);
