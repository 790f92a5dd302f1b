import { expect, it } from 'vitest';
import { gatewayOn, redisAt, server } from '../support/backends.js';
import { deployed } from '../support/deployments.js';
import { converse } from '../support/memcached.js';
import { describeWith } from '../support/tools.js';
import { Commands, KEYS } from './memcached-commands.js';
import { BINARY, MEMCACHED_FLAGS, speaker, TEXT } from './speaker.js';

const COMMANDS = Number(process.env.P4SQUID_COMMANDS ?? 800);
const seed = Number(process.env.P4SQUID_SEED ?? 1);

/** A value that starts as our header does is the one kind that cannot be shared. */
class SharableCommands extends Commands {
  value() {
    return super.value().replace(/^\xf5/, '_');
  }
}

/** A backend with no switch refuses it. */
const FLUSH = /^(flush_all|\x80[\cH\cX])/;

const without = (pattern, draw) => (commands) => {
  for (;;) {
    const command = draw(commands);
    if (!pattern.test(command.bytes(() => 1n))) return command;
  }
};

describeWith('memcached')('with a direct client and a gateway’s taking turns, memcached', () => {
  /** By commands that change nothing. Expiries are to the nearest 1,000 s. */
  async function contents(port) {
    const said = await converse(port, [`get ${KEYS.join(' ')}`, ...KEYS.map((key) => `me ${key}`)]);
    return said.replace(
      /^ME \S+ exp=(-?\d+) .*/gm,
      (_, left) => `${Math.round(Math.abs(left) / 1000)}`,
    );
  }

  async function takeTurns(dialect, draw, startGateway, onReplies) {
    const commands = new SharableCommands(seed);
    const start = () => server('memcached', undefined, MEMCACHED_FLAGS);
    const [shared, alone] = [await start(), await start()];
    const speakers = (...ports) =>
      Promise.all(ports.map((port) => speaker(port, dialect, { seed })));
    const ours = await speakers(shared.port, await startGateway(shared.url));
    const theirs = await speakers(alone.port, alone.port);
    for (let sent = 0; sent < COMMANDS; sent++) {
      const [command, side] = [draw(commands), commands.pick(0, 1)];
      const context = `${side ? 'gateway' : 'direct'} ${JSON.stringify(command.bytes(() => 1n).slice(0, 400))}`;
      const replies = await Promise.all([ours[side]([command]), theirs[side]([command])]);
      onReplies?.(...replies, context);
      const [actual, expected] = await Promise.all([contents(shared.port), contents(alone.port)]);
      expect(actual, context).toBe(expected);
    }
    const marks = (port) =>
      converse(
        port,
        KEYS.map((key) => `mg ${key}`),
      );
    expect(await marks(shared.port)).toBe(await marks(alone.port));
  }

  it.each([
    ['text and meta', TEXT, (commands) => commands[commands.pick('text', 'meta')]()],
    ['binary', BINARY, (commands) => commands.binary()],
  ])('answers and ends as with two direct clients, in %s', (_, dialect, draw) => {
    // Claiming a stale item and giving the claim back moves its CAS number.
    const plain = ([reply]) => reply.replace(/\b(c?)(same|new)\b/g, '$1');
    const compare = (actual, expected, context) =>
      expect(plain(actual), context).toBe(plain(expected));
    return takeTurns(dialect, without(FLUSH, draw), gatewayOn, compare);
  });

  it('ends the same behind a switch, whose copies may be stale', () => {
    const draw = without(/^cas/, (commands) => commands.text());
    const startGateway = async (url) =>
      (await deployed({ gateway: true, stores: [url] })).deployment.memcached;
    return takeTurns(TEXT, draw, startGateway);
  });
});

describeWith('redis-server')('with a direct client and a gateway’s taking turns, Redis', () => {
  it('ends as with two direct clients', async () => {
    const commands = new SharableCommands(seed);
    const { url } = await server('redis-server');
    const [shared, alone] = [redisAt(url), redisAt(`${url}/1`)];
    const { memcached } = (await deployed({ gateway: true, stores: [url] })).deployment;
    const contents = (redis) =>
      Promise.all(
        ['a', 'b', 'n'].map(async (key) => [
          await redis.getBuffer(key),
          Math.round((await redis.ttl(key)) / 1000),
        ]),
      );
    for (let sent = 0; sent < COMMANDS; sent++) {
      const [key, time] = [commands.pick('a', 'b', 'n'), commands.pick(0, 10_000, 2_000_000)];
      const value = commands.pick('10', '100', '1000000000000000000', `v${commands.value()}`);
      const [bytes, expiry] = [Buffer.from(value, 'latin1'), time ? ['EX', time] : []];
      const old = await alone.getBuffer(key);
      const storage = (verb) => [`${verb} ${key} 0 ${time} ${value.length}`, value];
      const touch = time ? ['EXPIRE', key, time] : ['PERSIST', key];
      // Where the key is absent or no counter, memcached's commands do nothing and Redis's do more.
      const isCounter = /^[1-9]\d{0,17}$|^10{18}$/.test(old);
      const [lines, words, applies = true] = commands.pick(
        [storage('set'), ['SET', key, bytes, ...expiry]],
        [storage('add'), ['SET', key, bytes, ...expiry, 'NX']],
        [storage('replace'), ['SET', key, bytes, ...expiry, 'XX']],
        [storage('append'), ['APPEND', key, bytes], old],
        [storage('prepend'), ['SET', key, Buffer.concat([bytes, old ?? bytes]), 'KEEPTTL'], old],
        [[`incr ${key} 7`], ['INCRBY', key, 7], isCounter],
        [[`decr ${key} 1`], ['DECRBY', key, 1], isCounter],
        [[`touch ${key} ${time}`], touch],
        [[`gat ${time} ${key}`], touch],
        [[`delete ${key}`], ['DEL', key]],
      );
      if (!applies) continue;
      await (commands.pick(true, false) ? converse(memcached, lines) : shared.call(...words));
      await alone.call(...words);
      expect(await contents(shared), lines[0]).toEqual(await contents(alone));
    }
  });
});
