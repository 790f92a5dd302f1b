import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MembershipMark } from '../../kv/backend/mark.js';
import { CacheClient } from '../../kv/index.js';
import { MEMBERSHIP_KEY } from '../../kv/stores/store.js';
import { Membership } from '../../kv/placement/membership.js';
import { backendOn, opened, server } from '../support/backends.js';
import { describeWith, eventually } from '../support/tools.js';

const LONE_MARK = 'v1 backend 0 of weights 1';
const markIn = async (store) => (await store.get(MEMBERSHIP_KEY))?.toString();

describe('the mark', () => {
  async function claim(store, weights, secret, keysMoved = false) {
    const membership = Membership.ofWeights(weights, secret);
    await MembershipMark.claim(store, { membership, index: 0, keysMoved }, expect.unreachable);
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

  it('comes back after a flood has evicted it, and warns once of another’s', async () => {
    const store = await opened('memory:limit=1m,evict=yes');
    const warn = vi.fn();
    const mark = await MembershipMark.claim(
      store,
      { membership: Membership.ofWeights([1]), index: 0 },
      warn,
    );
    for (let key = 0; key < 100_000; key++)
      await store.set(Buffer.from(`flood ${key}`.padEnd(18)), Buffer.alloc(LONE_MARK.length));
    expect([await mark.restore(), await markIn(store)]).toEqual([true, LONE_MARK]);

    await store.set(MEMBERSHIP_KEY, Buffer.from('v1 backend 1 of weights 1,1'));
    expect([await mark.restore(), await mark.restore()]).toEqual([false, false]);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('"backend 1 of weights 1,1"')]]);
    expect(await markIn(store)).toBe('v1 backend 1 of weights 1,1');
  });
});

for (const program of ['redis-server', 'memcached']) {
  describeWith(program)(`a backend on ${program}`, () => {
    it('puts a lost mark back while it runs, and as it stops', async () => {
      const { url } = await server(program);
      const backend = await backendOn(url);
      const direct = await opened(url);
      await direct.delete(MEMBERSHIP_KEY);
      await eventually(async () => expect(await markIn(direct)).toBe(LONE_MARK), 10_000);
      await direct.delete(MEMBERSHIP_KEY);
      await backend.stop();
      await expect(backendOn(url, { weights: [1, 1] })).rejects.toThrow('was filled as');
    });

    it('outlives the store, and marks the empty one that replaces it', async () => {
      const first = await server(program);
      const { port, http } = await backendOn(first.url, { http: { host: '127.0.0.1', port: 0 } });
      const client = await CacheClient.connect(String(port));
      onTestFinished(() => client.close());
      await first.stop();
      await expect(client.get('k')).rejects.toMatchObject({ code: 'store' });
      const ready = `http://127.0.0.1:${http.port}/ready`;
      await eventually(async () => expect((await fetch(ready)).status).toBe(503));
      const direct = await opened((await server(program, first.port)).url);
      await eventually(async () => expect(await markIn(direct)).toBe(LONE_MARK), 10_000);
      await eventually(async () => expect(await client.set('k', 'v')).toBe(true));
    });
  });
}
