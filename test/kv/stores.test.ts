import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { addressOf, bindUdp } from '../../common/udp.js';
import { CacheClient } from '../../kv/index.js';
import { InputError, openStore } from '../../kv/stores/index.js';
import { clientOf, opened, server } from '../support/backends.js';
import { scratch } from '../support/files.js';
import { describeWith, eventually, freePort } from '../support/tools.js';

const STORES = {
  memory: { url: async () => 'memory:' },
  silt: { url: async () => `silt:${join(scratch, 'contract')}` },
  redis: { program: 'redis-server' },
  memcached: { program: 'memcached' },
};

for (const [name, { program, url = async () => (await server(program)).url }] of Object.entries(
  STORES,
)) {
  describeWith(...(program ? [program] : []))(name, () => {
    it('keeps the contract', async () => {
      const { client } = await clientOf(await url());
      const read = async (key) => (await client.get(key)).value;
      const keys = [
        'a',
        'a\0',
        'a b\r\n',
        '\0',
        Buffer.of(0xff),
        Buffer.of(0xfe),
        'k'.repeat(250),
        ' '.repeat(250),
      ];
      const valueOf = (at) => Buffer.alloc(at * 150, at + 250);
      expect(await read('a')).toBeNull();
      await Promise.all(keys.map((key) => client.set(key, 'first')));
      await Promise.all(keys.map((key, at) => client.set(key, valueOf(at))));
      expect(await Promise.all(keys.map(read))).toEqual(keys.map((_, at) => valueOf(at)));
      expect([await client.delete('a'), await client.delete('a'), await read('a')]).toEqual([
        true,
        false,
        null,
      ]);
      expect(await read('a\0')).toEqual(valueOf(1));
      const racers = await Promise.all(
        [0, 1, 2].map((flags) => client.set('a', 'won', { flags, only: 'absent' })),
      );
      expect([racers, (await client.get('a')).flags]).toEqual([[true, false, false], 0]);
      await client.set('a', 'gone', { expiresAt: 1 });
      expect([await read('a'), await client.set('a', 'v', { only: 'present' })]).toEqual([
        null,
        false,
      ]);
    });

    it('holds values of up to 1 MiB, with the longest key, flags and an expiry', async () => {
      const { client } = await clientOf(await url());
      const options = { flags: 9, expiresAt: 2 ** 31 - 100 };
      for (const key of ['k', 'k'.repeat(250)]) {
        for (const length of [1158, 1175, 1408, 1409, 2800, 65_522, 65_523, 2 ** 20]) {
          const value = randomBytes(length);
          await client.set(key, value, options);
          const read = await client.get(key);
          expect([read.value.equals(value), read.flags], `${length} bytes`).toEqual([true, 9]);
        }
        await expect(client.set(key, Buffer.alloc(2 ** 20 + 1))).rejects.toMatchObject({
          code: 'too-large',
        });
        expect(await client.append(key, 'x')).toBe(false);
        expect((await client.gat(key, 0)).value.length).toBe(2 ** 20);
      }
    });

    it('applies each edit whole, however many clients race', async () => {
      const { client, port } = await clientOf(await url());
      const rival = await CacheClient.connect(String(port));
      onTestFinished(() => rival.close());
      const both = (edit) =>
        Promise.all(Array.from({ length: 40 }, (_, at) => edit(at % 2 ? client : rival)));
      await client.set('log', '', { flags: 5 });
      const sums = await both((one) => one.incr('count', 1, { initial: 1 }));
      expect(sums.map(Number).sort((a, b) => a - b)).toEqual(sums.map((_, at) => at + 1));
      await both((one) => one.append('log', 'x'));
      const { cas, value, flags } = await client.gets('log');
      expect([String(value), flags]).toEqual(['x'.repeat(40), 5]);
      // The same bytes again, so only the count of writes tells the items apart.
      const outcomes = await both((one) => one.cas('log', value, cas, { flags }));
      expect(outcomes.filter((outcome) => outcome !== 'changed')).toEqual(['stored']);
    });

    it('can be emptied, and used again', async () => {
      const store = await openStore(await url());
      onTestFinished(() => store.close());
      const [before, after] = [Buffer.from('before'), Buffer.from('after')];
      await Promise.all([store.set(before, before), store.clear(), store.set(after, after)]);
      expect([await store.get(before), await store.get(after)]).toEqual([undefined, after]);
    });

    it('lets only one of many deletes say that it removed the key', async () => {
      const store = await openStore(await url());
      onTestFinished(() => store.close());
      const key = Buffer.from('contested');
      await store.set(key, key);
      expect(await Promise.all([0, 1, 2].map(() => store.delete(key)))).toEqual([
        true,
        false,
        false,
      ]);
      const [, existed] = await Promise.all([store.set(key, key), store.delete(key)]);
      expect([existed, await store.get(key)]).toEqual([true, undefined]);
    });

    it('takes text and any bytes, as they were at the call', async () => {
      const store = await openStore(await url());
      onTestFinished(() => store.close());
      await store.set(Buffer.from('é'), 'hello');
      expect(await store.get('é')).toEqual(Buffer.from('hello'));
      const [key, value] = [Uint8Array.of(1, 2), Uint8Array.of(3, 4)];
      const calls = [store.set(key, value), store.set(key, value)];
      for (const reused of [key, value]) reused.fill(9);
      await Promise.all(calls);
      (await store.get(Uint8Array.of(1, 2))).fill(9);
      expect([await store.get('\x01\x02'), await store.get(key)]).toEqual([
        Buffer.of(3, 4),
        undefined,
      ]);
      await store.set('k'.repeat(255), 'long');
      expect([await store.delete('k'.repeat(255)), await store.get('')]).toEqual([true, undefined]);
    });

    it('rejects other arguments, and any use once it is closed', async () => {
      const store = await openStore(await url());
      await store.set('k', 'kept');
      const refused = (call) => expect(call).rejects.toThrow(InputError);
      for (const wrong of [
        undefined,
        null,
        5,
        5n,
        {},
        [1],
        Uint16Array.of(1),
        new ArrayBuffer(1),
      ]) {
        const calls = [
          store.get(wrong),
          store.delete(wrong),
          store.set(wrong, 'v'),
          store.set('k', wrong),
        ];
        await Promise.all(calls.map(refused));
      }
      for (const expiry of [NaN, -1, 1.5, '60', new Date(), Date.now()])
        await refused(store.set('k', 'v', expiry));
      expect(String(await store.get('k'))).toBe('kept');
      await Promise.all([store.close(), store.close()]);
      await Promise.all(
        [store.get('k'), store.set('k', 'v'), store.delete('k'), store.clear()].map(refused),
      );
    });

    if (!program) return;

    it('gives an error while it is down, never an empty value, and then recovers', async () => {
      const first = await server(program);
      const { client } = await clientOf(first.url);
      await client.set('k', 'v');
      await first.stop();
      for (const attempt of [
        () => client.get('k'),
        () => client.set('k', 'w'),
        () => client.delete('k'),
      ]) {
        await expect(attempt()).rejects.toMatchObject({ code: 'store' });
      }
      await server(program, first.port);
      await eventually(() => client.set('k', 'again'));
      expect(String((await client.get('k')).value)).toBe('again');
    });

    it('gives an error while it hangs, and no late answer to another key', async () => {
      const { url: address, pid } = await server(program);
      const { client } = await clientOf(address);
      await Promise.all([client.set('a', 'A'), client.set('b', 'B')]);
      process.kill(pid, 'SIGSTOP');
      // The signal takes a moment to reach every thread.
      const states = () => String(execFileSync('ps', ['-L', '-o', 'stat=', '-p', String(pid)]));
      await eventually(() => expect(states()).not.toMatch(/^[^T]/m));
      await expect(client.get('a')).rejects.toMatchObject({ code: 'store' });
      process.kill(pid, 'SIGCONT');
      expect(String((await eventually(() => client.get('b'))).value)).toBe('B');
    });

    it('reads a large value that someone else stored', async () => {
      const address = await url();
      const { client } = await clientOf(address);
      await (await opened(address)).set(Buffer.from('big'), Buffer.alloc(5000, 7));
      expect((await client.get('big')).value).toEqual(Buffer.alloc(5000, 7));
    });

    it('says so at the start if nothing is there', async () => {
      await expect(openStore(`${name}://127.0.0.1:${await freePort()}`)).rejects.toThrow(
        'cannot reach',
      );
    });
  });
}

it('times out with the address, and says that a write is in doubt', async () => {
  const silent = await bindUdp({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => silent.close());
  const client = await CacheClient.connect(String(addressOf(silent).port), { timeoutMs: 50 });
  await expect(client.set('k', 'v')).rejects.toThrow(
    /no answer from 127.0.0.1:\d+ .* may or may not/,
  );
  client.close();
  await expect(client.get('k')).rejects.toMatchObject({ code: 'closed' });
});
