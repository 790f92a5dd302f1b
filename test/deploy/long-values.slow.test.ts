import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { decodeMessage, encodeMessage, Flag, Op } from '../../p4/wire.js';
import { deployed } from '../support/deployments.js';
import { describeWith, eventually, TARGET_NEEDS } from '../support/tools.js';

const valueOf = (length) => Buffer.from(Array.from({ length }, (_, at) => 1 + (at % 200)));

/** Of the second read's datagram, and whether the switch sent it. */
async function secondReply({ cache }, key) {
  const socket = createSocket('udp4');
  onTestFinished(() => socket.close());
  const [host, port] = cache.split(':');
  let reply;
  for (const id of [1, 2]) {
    socket.send(encodeMessage({ op: Op.Get, id, key: Buffer.from(key) }), Number(port), host);
    [reply] = await once(socket, 'message');
  }
  const { value, flags } = decodeMessage(reply);
  return { value, bodyBytes: reply.length - 40, isHit: Boolean(flags & Flag.FromSwitch) };
}

for (const [target, needs] of Object.entries(TARGET_NEEDS)) {
  describeWith(...needs)(`--value-bytes on ${target}`, () => {
    const most = target === 'bmv2' ? 400 : 1024;
    it(`caches up to ${most} bytes, and adds none to a value on the wire`, async () => {
      const { deployment, client } = await deployed({ target, valueBytes: most, size: 1024 });
      for (const length of [0, 127, 128, 129, 383, 639, 640, most - 1, most, most + 1]) {
        await client.set(`k${length}`, valueOf(length));
        expect(await secondReply(deployment, `k${length}`)).toEqual({
          value: valueOf(length),
          bodyBytes: Math.max(128, length),
          isHit: length <= most,
        });
      }
      // The switch's copy has no CAS number at first.
      await eventually(async () => expect((await client.gets(`k${most}`)).servedBy).toBe('switch'));
      const longKey = 'key'.repeat(83);
      await client.set(longKey, valueOf(most));
      await client.get(longKey);
      expect(await client.get(longKey)).toMatchObject({ value: valueOf(most), servedBy: 'switch' });
      const slots = await (await fetch(`http://${deployment.http}/slots`)).text();
      expect(slots).toContain(`"value":"${valueOf(383).toString('hex')}"`);
    });
  });
}

it('caches nothing longer than it was asked to', async () => {
  const { deployment, client } = await deployed({ valueBytes: 200, size: 64 });
  for (const length of [200, 201]) {
    await client.set('key', valueOf(length));
    expect((await secondReply(deployment, 'key')).isHit).toBe(length === 200);
  }
});
