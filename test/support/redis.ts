import { expect, onTestFinished } from 'vitest';
import { encodeCommand } from '../../kv/gateway/redis/resp.js';
import { deployed } from './deployments.js';
import { dial } from './memcached.js';
import { eventually } from './tools.js';

/** Returns a way to send commands at once, which resolves to all the bytes of their replies. */
export async function redisTalker(address) {
  const socket = await dial(address);
  onTestFinished(() => socket.destroy());
  let [said, turns, check] = ['', 0, undefined];
  socket.on('data', (text) => check?.((said += text))).on('close', () => check?.());
  const talk = (...commands) =>
    new Promise((resolve) => {
      // Redis's refusal of an unknown command marks the end, whatever state the connection is in.
      const marker = new RegExp(`-ERR unknown command .end${++turns}\\b.*\r\n$`);
      check = () => {
        const end = said.slice(-200).search(marker);
        if (end < 0 && !socket.destroyed) return;
        resolve(end < 0 ? `${said}(closed)` : said.slice(0, Math.max(0, said.length - 200) + end));
        said = '';
      };
      const lines = commands.map((words) => (Array.isArray(words) ? words : words.split(' ')));
      socket.write([...lines, [`end${turns}`]].map(encodeCommand).join(''), 'latin1');
    });
  return Object.assign(talk, { socket });
}

/** A deployment over that Redis. `hits` counts the switch's, and `warm` reads a key until it is one. */
export async function redisDeployed(url, options = {}) {
  const { deployment, client } = await deployed({
    stores: [url],
    gateway: true,
    size: 1024,
    ...options,
  });
  const hits = async () => {
    const metrics = await (await fetch(`http://${deployment.gatewayHttp}/metrics`)).text();
    return Number(/hits_total\{served_by="switch"\} (\d+)/.exec(metrics)[1]);
  };
  const warm = async (talk, key) => {
    const before = await hits();
    await eventually(async () => {
      await talk(['GET', key]);
      expect(await hits()).toBeGreaterThan(before);
    });
  };
  return { deployment, client, hits, warm, connect: () => redisTalker(deployment.redis) };
}
