import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { parseAddress } from '../../common/address.js';
import { CacheClient } from '../../kv/index.js';
import { Membership } from '../../kv/placement/membership.js';
import { p4squid, p4squidJson } from '../support/cli.js';
import { fileWith, scratch } from '../support/files.js';
import { launch, withEnv } from './commands.js';

const SECRET = 'correct horse';
const keysUpTo = (length) =>
  Array.from({ length }, (_, at) => Buffer.from(`key ${'x'.repeat(at % 20)}${at}`));
const owners = (keys, weights, secret) => {
  const placement = Membership.ofWeights(weights, secret);
  return keys.map((key) => placement.ownerOf(key));
};

it('places keys as version 0.1 did with no secret, and in one fixed way with one', () => {
  const placed = (secret) => owners(keysUpTo(60), [1, 2, 0, 1, 4], secret).join('');
  expect(placed()).toBe('443040314411144411041414444130441444431113444441104310414001');
  for (const secret of [SECRET, new TextEncoder().encode(SECRET)])
    expect(placed(secret)).toBe('404414111044344143444431414414441434444311130410314131444114');
});

it('spreads by weight the keys that another secret, or none, sends to one backend', () => {
  const [keys, weights] = [keysUpTo(80_000), [1, 2, 0, 1]];
  for (const guess of [undefined, 'correct horsf']) {
    const guessed = owners(keys, weights, guess);
    const aimed = keys.filter((_, at) => guessed[at] === 0);
    const shares = [0, 0, 0, 0];
    for (const owner of owners(aimed, weights, SECRET)) shares[owner] += 1 / aimed.length;
    expect(shares).toEqual([0.25, 0.5, 0, 0.25].map((share) => expect.closeTo(share, 1.7)));
  }
});

it('refuses a secret that is empty, or is not text', async () => {
  expect(() => Membership.ofWeights([1, 1], '')).toThrow('the secret is empty');
  expect(() => Membership.ofWeights([1, 1], 1234)).toThrow('a string or a Uint8Array');
  const secretFile = fileWith(Buffer.from('8fe1c3a9ff01', 'hex'));
  expect(await p4squid(['backend', '--listen', 0, '--secret-file', secretFile])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('must hold one line of text'),
  });
});

it('gives a deployment’s secret to every part, and names it to a client without it', async () => {
  const secretFlags = ['--secret-file', fileWith(`\uFEFF${SECRET}\r\n`)];
  const stores = [0, 1].flatMap((at) => ['--store', `silt:${join(scratch, `shard${at}`)}`]);
  const deploy = ['deploy', '--port', 0, ...stores];
  const running = launch([...deploy, ...secretFlags]);
  const { cache, memcached } = await running.ready();
  // A key that goes astray with no secret, and with a wrong one.
  const key = keysUpTo(60)
    .map((bytes) => String(bytes).replace(' ', '-'))
    .find((name) => {
      const owner = (secret) => owners([Buffer.from(name)], [1, 1], secret)[0];
      return owner(SECRET) !== owner() && owner(SECRET) !== owner('wrong');
    });

  for (const P4SQUID_SECRET of [undefined, 'wrong']) {
    expect(
      await p4squid(['set', key, 'lost', '--cache', cache], withEnv({ P4SQUID_SECRET })),
    ).toMatchObject({ status: 1, stderr: expect.stringContaining('secret') });
  }
  await p4squidJson(['set', key, 'kept', '--cache', cache, ...secretFlags]);
  const client = await CacheClient.connect(cache, { secret: SECRET });
  onTestFinished(() => client.close());
  expect(String((await client.get(key)).value)).toBe('kept');
  const socket = connect(parseAddress(memcached, ''));
  socket.write(`delete ${key}\r\n`);
  expect(String(await once(socket, 'data'))).toBe('DELETED\r\n');
  socket.destroy();
  expect(
    await p4squidJson(['del', key, '--cache', cache], withEnv({ P4SQUID_SECRET: SECRET })),
  ).toEqual({ deleted: false });
  await running.stop();
  expect(running.output.stdout + running.output.stderr).not.toContain(SECRET);

  await expect(launch(deploy).ready()).rejects.toThrow('give the secret that it was filled under');
});
