import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Silt } from '../../kv/stores/silt/silt.js';
import { Random } from '../../sketches/random.js';
import { p4squid } from '../support/cli.js';
import { ROOT, scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';
import { contents } from './silt-contents.js';

const FIXTURE = join(ROOT, 'test/fixtures/silt-v1');
const bytes = (text) => Buffer.from(String(text));
let folders = 0;
const newFolder = () => join(scratch, `silt-${folders++}`);

it('behaves as a Map does through conversions, merges and reopening', async () => {
  const [folder, random, model] = [newFolder(), new Random(1), new Map()];
  const keys = Array.from({ length: 3000 }, (_, key) => key);
  for (let life = 0; life < 3; life++) {
    const store = await Silt.open(folder, 200);
    for (let group = 0; group < 60; group++) {
      const writes = Array.from({ length: 100 }, () => {
        const [key, value] = [
          random.below(keys.length),
          'v'.repeat(random.below(50) ? random.below(40) : 5000),
        ];
        if (random.below(5) > 0)
          return model.set(key, value) && store.set(bytes(key), bytes(value));
        model.delete(key);
        return store.delete(bytes(key));
      });
      await Promise.all(writes);
      const probed = random.below(keys.length);
      expect((await store.get(bytes(probed)))?.toString()).toBe(model.get(probed));
    }
    await store.settle();
    await store.close();
    expect(await contents(folder, keys)).toEqual(keys.map((key) => model.get(key)));
  }
  expect(readdirSync(folder).length).toBeLessThan(30);
});

describe('the store in format 1', () => {
  const KEYS = Array.from({ length: 60 }, (_, key) => `key ${key}`);
  const VALUES = KEYS.map((_, key) =>
    key % 10 === 3 ? undefined : `${key % 4 ? 'first' : 'second'} ${key}`,
  );
  function copy() {
    const folder = newFolder();
    cpSync(FIXTURE, folder, { recursive: true });
    const { sorted, hashed, logs } = JSON.parse(readFileSync(join(folder, 'MANIFEST'))).contents;
    const [run, hash, log] = [`${sorted[0]}.run`, `${hashed[0]}.run`, `${logs.at(-1)}.log`].map(
      (file) => join(folder, file),
    );
    return { folder, run, hash, log, manifest: join(folder, 'MANIFEST') };
  }

  it('opens whole', async () => {
    expect(await contents(copy().folder, KEYS)).toEqual(VALUES);
  });

  it('stays in format 1 until it has a long value, and is then still whole', async () => {
    const { folder, manifest } = copy();
    const format = () => JSON.parse(readFileSync(manifest)).format;
    const store = await Silt.open(folder, 20);
    await store.set(bytes('short'), bytes('s'.repeat(65_534)));
    expect(format()).toBe(1);
    const long = Array.from({ length: 120 }, (_, at) =>
      String(at % 10).repeat(at ? 65_534 + at : 2 ** 20),
    );
    await Promise.all(long.map((value, at) => store.set(bytes(`long ${at}`), bytes(value))));
    await store.settle();
    await store.close();
    expect(format()).toBe(2);
    const keys = [...KEYS, ...long.map((_, at) => `long ${at}`)];
    expect((await contents(folder, keys)).join() === [...VALUES, ...long].join()).toBe(true);
  });

  it.each([
    ['half a commit', (log) => appendFileSync(log, readFileSync(log).subarray(0, 20))],
    ['zeros', (log) => appendFileSync(log, Buffer.alloc(4096))],
    ['a cut seal', (log) => truncateSync(log, statSync(log).size - 5)],
  ])('recovers from a torn tail of %s', async (_, tear) => {
    const { folder, log } = copy();
    tear(log);
    expect(await contents(folder, KEYS)).toEqual(VALUES);
    expect(await contents(folder, KEYS)).toEqual(VALUES);
  });

  it.each(['run', 'hash', 'log', 'manifest'])(
    'reports a flipped bit anywhere in the %s',
    async (part) => {
      const { folder, [part]: path } = copy();
      const whole = readFileSync(path);
      // The seal at the log's end, and the manifest's last newline, hold no data.
      for (let at = 0; at < whole.length - ({ log: 12, manifest: 1 }[part] ?? 0); at += 7) {
        writeFileSync(
          path,
          whole.map((byte, place) => (place === at ? byte ^ 1 : byte)),
        );
        await expect(contents(folder, KEYS), `byte ${at}`).rejects.toThrow(/is damaged/);
      }
    },
  );

  it.each([
    [({ hash }) => rmSync(hash), /\.run is missing/],
    [({ manifest }) => rmSync(manifest), /but no MANIFEST/],
    [({ manifest }) => writeFileSync(manifest, '{"format":3}'), /format 3.*upgrade/],
  ])('names other damage, and deletes nothing (%#)', async (damage, message) => {
    const store = copy();
    damage(store);
    const files = readdirSync(store.folder);
    await expect(Silt.open(store.folder)).rejects.toThrow(message);
    expect(readdirSync(store.folder)).toEqual(expect.arrayContaining(files));
  });
});

it('locks a second process out', async () => {
  const folder = newFolder();
  const store = await Silt.open(folder);
  onTestFinished(() => store.close());
  const second = await p4squid(['backend', '--listen', 0, '--store', `silt:${folder}`]);
  expect(second).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('in use by another process'),
  });
});

itWith('root', 'mount')(
  'says when the disk is full, keeps what it had, and goes on when there is room',
  async () => {
    const disk = newFolder();
    mkdirSync(disk);
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=512k', 'tmpfs', disk]);
    onTestFinished(() => void execFileSync('umount', ['-l', disk]));
    writeFileSync(join(disk, 'ballast'), Buffer.alloc(350_000));
    const store = await Silt.open(join(disk, 'store'), 16);
    const value = 'v'.repeat(1000);
    let stored = 0;
    await expect(async () => {
      for (; ; stored++) await store.set(bytes(stored), bytes(value));
    }).rejects.toThrow('is full; free some space');
    rmSync(join(disk, 'ballast'));
    await store.set(bytes(stored), bytes(value));
    await store.close();
    const keys = Array.from({ length: stored + 1 }, (_, key) => key);
    expect(await contents(join(disk, 'store'), keys)).toEqual(keys.map(() => value));
  },
);
