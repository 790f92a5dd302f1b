import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { formatAddress } from '../../common/address.js';
import { bindUdp } from '../../common/udp.js';
import { CacheClient } from '../../kv/index.js';
import { claimStore, MEMBERSHIP_KEY } from '../../kv/backend/membership.js';
import { Placement } from '../../kv/wire/placement.js';
import { startBackend } from '../../kv/backend/start.js';
import { openStore } from '../../kv/stores/open.js';
import { describeWith, eventually, startServer } from '../support/tools.js';

const LONE_MARK = 'v1 backend 0 of weights 1';
const markIn = async (store) => (await store.get(MEMBERSHIP_KEY))?.toString();

async function opened(url) {
  const store = await openStore(url);
  onTestFinished(() => store.close());
  return store;
}

describe('the mark', () => {
  async function claim(store, weights, secret, keysMoved = false) {
    const membership = { placement: new Placement(weights, secret), index: 0 };
    const release = await claimStore(store, membership, keysMoved, expect.unreachable);
    await release();
    return markIn(store);
  }

  it('records a secret by its fingerprint, and bars another or none', async () => {
    const store = await opened('memory:limit=1m');
    const mark = 'v2 backend 0 of weights 1,1 with secret fingerprint 3b775c2d157b59d6';
    expect(await claim(store, [1, 1], 'correct horse')).toBe(mark);
    expect(await claim(store, [1, 1], 'correct horse')).toBe(mark);
    for (const secret of ['another', undefined])
      await expect(claim(store, [1, 1], secret)).rejects.toThrow(/give the secret.*--keys-moved/);
    await expect(claim(store, [1, 2], 'correct horse')).rejects.toThrow('"; empty it');
    expect(await claim(store, [1, 1], undefined, true)).toBe('v1 backend 0 of weights 1,1');
  });

  it('stays at version 1 unless a secret places keys', async () => {
    const store = await opened('memory:limit=1m');
    await store.set(MEMBERSHIP_KEY, Buffer.from(LONE_MARK));
    expect(await claim(store, [3], 'secret')).toBe(LONE_MARK);
    await store.set(MEMBERSHIP_KEY, Buffer.from('v1 backend 0 of weights 1,1'));
    expect(await claim(store, [1, 1])).toBe('v1 backend 0 of weights 1,1');
    await expect(claim(store, [1, 1], 'secret')).rejects.toThrow('leave the secret out');
  });

  it('is checked once at a time, outlasts errors, and warns once of another’s', async () => {
    const store = await opened('memory:limit=1m');
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const warn = vi.fn();
    const release = await claimStore(
      store,
      { placement: new Placement([1]), index: 0 },
      false,
      warn,
    );
    await store.delete(MEMBERSHIP_KEY);
    let fail;
    const get = vi.spyOn(store, 'get').mockReturnValueOnce(new Promise((_, no) => (fail = no)));
    vi.spyOn(store, 'set').mockRejectedValueOnce(new Error('full'));
    await vi.advanceTimersByTimeAsync(1000);
    expect(get).toHaveBeenCalledOnce();
    fail(new Error('down'));
    await vi.advanceTimersByTimeAsync(1000);
    expect(await markIn(store)).toBe(LONE_MARK);

    await store.set(MEMBERSHIP_KEY, Buffer.from('v1 backend 1 of weights 1,1'));
    await vi.advanceTimersByTimeAsync(1000);
    await release();
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"backend 1 of weights 1,1"')]]);
    expect(await markIn(store)).toBe('v1 backend 1 of weights 1,1');
    expect(vi.getTimerCount()).toBe(0);
  });

  it('comes back after a flood has evicted it', async () => {
    const store = await opened('memory:limit=1m,evict=yes');
    const release = await claimStore(store, { placement: new Placement([1]), index: 0 }, false);
    for (let key = 0; key < 100_000; key++)
      await store.set(Buffer.from(`flood ${key}`.padEnd(18)), Buffer.alloc(LONE_MARK.length));
    expect(await markIn(store)).toBeUndefined();
    await release();
    expect(await markIn(store)).toBe(LONE_MARK);
  });
});

for (const program of ['redis-server', 'memcached']) {
  describeWith(program)(`a backend on ${program}`, () => {
    async function started(port) {
      const server = await startServer(program, port);
      onTestFinished(server.stop);
      return server;
    }

    async function backendOn(store, setup = {}) {
      const stops = [];
      async function stop() {
        for (const undo of stops.splice(0)) await undo();
      }
      onTestFinished(stop);
      const bind = () => bindUdp({ host: '127.0.0.1', port: 0 });
      const address = await startBackend({ store, bind, onWarning() {}, ...setup }, (undo) =>
        stops.unshift(undo),
      );
      return { address: formatAddress(address), stop };
    }

    it('puts a lost mark back while it runs, and as it stops', async () => {
      const { url } = await started();
      const backend = await backendOn(url);
      const direct = await opened(url);
      await direct.delete(MEMBERSHIP_KEY);
      await eventually(async () => expect(await markIn(direct)).toBe(LONE_MARK), 10_000);
      await direct.delete(MEMBERSHIP_KEY);
      await backend.stop();
      await expect(backendOn(url, { weights: [1, 1] })).rejects.toThrow('was filled as');
    });

    it('outlives the store, and marks the empty one that replaces it', async () => {
      const server = await started();
      const client = await CacheClient.connect((await backendOn(server.url)).address);
      onTestFinished(() => client.close());
      await server.stop();
      await expect(client.get('k')).rejects.toMatchObject({ code: 'store' });
      // So that some checks meet the outage.
      await sleep(600);
      const direct = await opened((await started(server.port)).url);
      await eventually(async () => expect(await markIn(direct)).toBe(LONE_MARK), 10_000);
      await eventually(async () => expect(await client.set('k', 'v')).toBe(true));
    });
  });
}
