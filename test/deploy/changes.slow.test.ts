import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../common/arrays.js';
import { Fleet } from '../../deploy/fleet.js';
import { CacheClient } from '../../kv/index.js';
import { Membership } from '../../kv/placement/membership.js';
import { Configured } from '../rigs/soak/configured.js';
import { shapesOf } from '../rigs/soak/faults/membership.js';
import { server } from '../support/backends.js';
import { p4squid } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { describeWith, eventually, itWith } from '../support/tools.js';
import { readinessOf } from '../xdp/layouts.js';

const KEYS = range(60).map((at) => `key${at}`);

async function running(program, settings = {}) {
  const stores = await Promise.all(range(3).map(() => server(program)));
  const shapes = shapesOf(stores.map(({ url }) => url));
  const fleet = new Fleet(undefined, () => undefined);
  const signal = (part, name) => process.kill(fleet.pids[part], name);
  onTestFinished(async () => {
    for (const pid of Object.values(fleet.pids)) if (pid) process.kill(pid, 'SIGCONT');
    await fleet.dismantle();
  });
  const folder = mkdtempSync(join(scratch, 'config'));
  const file = new Configured(fleet, folder, { size: 1024, placement: 'ketama', ...settings });
  await file.start(shapes['retire third backend'], ['gateway']);
  const settled = () => eventually(async () => expect(await file.isSettled()).toBe(true));
  await settled();
  const { memcached } = file.services.gateway.addresses;
  const reload = (...parts) => parts.forEach((part) => expect(file.reload(part)).toBe(true));
  const faultsOf = (backend) => readinessOf(`127.0.0.1:${file.httpOf(backend)}`);
  async function client() {
    const made = await CacheClient.connect(file.cache, {
      writeKey: file.writeKey,
      timeoutMs: 20_000,
    });
    onTestFinished(() => made.close());
    return made;
  }
  /** In the order that the docs give. */
  async function change(shape) {
    await file.write(shapes[shape]);
    reload('switch', 'controller', 'gateway', 'backend2');
    await eventually(async () => expect(await faultsOf(2)).toHaveProperty('membership'));
    reload('backend0', 'backend1');
    await settled();
  }
  return { file, shapes, stores, memcached, signal, reload, settled, faultsOf, client, change };
}

const setAll = (gateway, value) =>
  converse(
    gateway,
    KEYS.flatMap((key) => [`set ${key} 0 0 ${value.length}`, value]),
  );
const valuesOf = async (gateway) =>
  [...(await converse(gateway, [`get ${KEYS.join(' ')}`])).matchAll(/^VALUE .*\r\n(.*)\r\n/gm)].map(
    ([, value]) => value,
  );

for (const program of ['memcached', 'redis-server'])
  itWith(program)(
    `shares and replaces a backend of ${program} with no error and no miss`,
    async () => {
      const { memcached, change, file } = await running(program, { storesAreCaches: false });
      await converse(
        memcached,
        KEYS.flatMap((key) => [`set ${key} 0 0 1`, '0']),
      );
      let [rounds, isOver] = [0, false];
      const count = async () => {
        const said = await converse(
          memcached,
          KEYS.map((key) => `incr ${key} 1`),
        );
        expect(said).toBe(`${++rounds}\r\n`.repeat(KEYS.length));
        expect(await valuesOf(memcached)).toEqual(KEYS.map(() => String(rounds)));
      };
      const counting = (async () => {
        while (!isOver) await count();
      })();
      const changing = (async () => {
        await change('share a store');
        const shared = Membership.parse(file.cache);
        expect(new Set(KEYS.map((key) => shared.ownerOf(Buffer.from(key)))).size).toBe(3);
        await change('replace a backend');
      })();
      await Promise.all([counting, changing.finally(() => (isOver = true))]);
      await count();
    },
  );

describeWith('memcached')('a deployment that changes', () => {
  for (const away of ['add a store', 'replace a store'])
    it(`brings no old value back after "${away}" is undone`, async () => {
      const { memcached, change } = await running('memcached');
      await setAll(memcached, 'old');
      await change(away);
      const kept = (await valuesOf(memcached)).length;
      expect([kept > 10, kept < 55]).toEqual([true, true]);
      await setAll(memcached, 'new');
      await change('retire third backend');
      expect(await valuesOf(memcached)).not.toContain('old');
    });

  it('stops a backend that slept through a change, before it can serve an old value', async () => {
    const { file, shapes, signal, reload, faultsOf, client } = await running('memcached');
    const [before, owners] = [await client(), Membership.parse(file.cache)];
    const key = KEYS.find((name) => owners.ownerOf(Buffer.from(name)) === 1);
    // Too long for the switch, so that the backend must answer.
    await before.set(key, 'old'.repeat(100));
    signal('backend1', 'SIGSTOP');
    await file.write(shapes['replace a store']);
    reload('switch', 'controller', 'backend0', 'backend2');
    const after = await client();
    await eventually(() => after.set(key, 'new'.repeat(100)));
    const reading = before.get(key);
    signal('backend1', 'SIGCONT');
    await expect(reading).rejects.toThrow(
      /is waiting, since the backend at .* has another membership/,
    );
    expect(await faultsOf(1)).toMatchObject({ ready: false });
    expect(await faultsOf(2)).toEqual({ ready: true });
  });

  it('goes on as it was after a file that it must refuse', async () => {
    const { file, shapes, memcached, reload, faultsOf } = await running('memcached', {
      storesAreCaches: false,
    });
    const expectFault = async (cause) => {
      reload('backend0', 'gateway', 'controller', 'switch');
      await eventually(async () => expect((await faultsOf(0)).config).toMatch(cause));
      await eventually(async () =>
        expect(await setAll(memcached, 'v')).toBe('STORED\r\n'.repeat(KEYS.length)),
      );
    };
    writeFileSync(file.path, 'backends: [');
    await expectFault(/refused: .* is not valid YAML/);
    await file.write(shapes['add a store']);
    await expectFault('say storesAreCaches: true');
    await file.write(shapes['retire third backend'], { maxStale: 5 });
    await expectFault('a change to maxStale takes effect only at a restart');
    await file.write(shapes['retire third backend'].slice(0, 1));
    reload('backend0');
    await eventually(async () =>
      expect((await faultsOf(0)).config).toMatch('give it weight: 0 first'),
    );
  });

  it('answers only the listed clients, and follows a change of the list', async () => {
    const { file, shapes, reload } = await running('memcached', { clients: ['127.0.0.0/8'] });
    const command = async (...words) =>
      JSON.parse((await p4squid([...words, '--config', file.path, '--json'])).stdout);
    const expectFrom = (servedBy) =>
      eventually(async () => expect(await command('get', 'k')).toEqual({ value: 'v', servedBy }));
    await command('set', 'k', 'v');
    await expectFrom('switch');
    await file.write(shapes['retire third backend'], { clients: ['10.0.0.0/8'] });
    reload('switch', 'controller');
    for (let read = 0; read < 3; read++) await expectFrom('backend');
    expect((await command('get', 'k')).servedBy).toBe('backend');
  });
});
