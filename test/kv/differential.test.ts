import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { Random } from '../../sketches/random.js';
import { server } from '../support/backends.js';
import { converse, dial } from '../support/memcached.js';
import { describeWith } from '../support/tools.js';
import { Commands, NEVER_A_CAS, packet } from './memcached-commands.js';

const COMMANDS = Number(process.env.P4SQUID_COMMANDS ?? 2000);
const PATIENCE_MS = 20_000;
/**
 * In chunks this large, a zero follows every counter. memcached's search for a minus sign would otherwise
 * run on from an item that fills its chunk into the next one's pointers, which differ from run to run.
 */
const MEMCACHED_FLAGS = ['-o', 'no_lru_maintainer', '-n', '16384'];

/** Each reply is made comparable, and gives up its CAS number, if it has one. */
const TEXT = {
  marker: 'mn\r\n',
  markerReply: 'MN\r\n',
  normal: (reply, onCas) =>
    reply
      .replace(
        /^(VALUE (\S+) \d+ \d+) (\d+)(?=\r)/gm,
        (_, start, key, cas) => `${start} ${onCas(cas, key)}`,
      )
      .replace(
        /^(VA \d+|HD|EX|NS|NF)( .*)(?=\r)/gm,
        (_, code, flags) =>
          code +
          flags
            .replace(/ c([1-9]\d*)/, (_, cas) => ` c${onCas(cas)}`)
            .replace(/ t(\d+)/, (_, seconds) => ` t${Math.round(seconds / 1000)}k`),
      ),
};

const BINARY = {
  marker: packet(0x0a, { opaque: 0xfeedface }),
  markerReply: `\x81${packet(0x0a, { opaque: 0xfeedface }).slice(1)}`,
  normal(reply, onCas) {
    const bytes = Buffer.from(reply, 'latin1');
    const cas = bytes.length > 0 ? bytes.readBigUInt64BE(16) : 0n;
    return `${bytes.toString('hex', 0, 16)} ${cas ? onCas(cas) : 0} ${reply.slice(24)}`;
  },
};

/**
 * Sends commands to one server, cut at random bytes, and collects each one's reply. memcached gets
 * them one at a time, since it pads a counter only if no reply that is still unsent holds the item.
 */
async function speaker(address, dialect, { seed, isPipelined }) {
  const socket = (await dial(address)).setNoDelay();
  onTestFinished(() => socket.destroy());
  const random = new Random(seed);
  const lastCas = new Map();
  let heard = '';
  socket.on('data', (text) => (heard += text));
  async function send(bytes, awaited) {
    for (let at = 0; at < bytes.length; await nextTurn()) {
      const length = 1 + random.below(random.below(2) ? 30 : bytes.length);
      socket.write(bytes.slice(at, (at += length)), 'latin1');
    }
    while (heard.split(dialect.markerReply).length <= awaited) {
      await once(socket, 'data', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() =>
        expect.fail(`${address} gave ${JSON.stringify(heard)} for ${JSON.stringify(bytes)}`),
      );
    }
  }
  return async (commands) => {
    const casOf = (key) => BigInt(lastCas.get(key) ?? NEVER_A_CAS);
    const texts = commands.map((command) => command.bytes(casOf) + dialect.marker);
    if (isPipelined) await send(texts.join(''), texts.length);
    else for (const [at, text] of texts.entries()) await send(text, at + 1);
    const replies = heard.split(dialect.markerReply);
    heard = '';
    return commands.map((command, at) =>
      dialect.normal(replies[at], (cas, key = command.key) => {
        const isSame = lastCas.get(key) === String(cas);
        lastCas.set(key, String(cas));
        return isSame ? 'same' : 'new';
      }),
    );
  };
}

describeWith('memcached')('the gateway says what memcached says', () => {
  let deployment;
  beforeAll(
    async () => (deployment = await deploy({ target: 'embedded', gateway: true, backends: 2 })),
  );
  afterAll(() => deployment.stop());

  it.each([
    ['text', TEXT, ['text']],
    ['meta and text', TEXT, ['meta', 'meta', 'text']],
    ['binary', BINARY, ['binary']],
  ])(
    'in the %s protocol',
    async (_, dialect, kinds) => {
      const seed = Number(process.env.P4SQUID_SEED ?? 1);
      const commands = new Commands(seed);
      await converse(deployment.memcached, ['flush_all', 'stats reset']);
      const memcached = await server('memcached', undefined, MEMCACHED_FLAGS);
      const theirs = await speaker(memcached.port, dialect, { seed });
      const ours = await speaker(deployment.memcached, dialect, { seed, isPipelined: true });
      for (let sent = 0; sent < COMMANDS;) {
        const batch = Array.from({ length: commands.pick(1, 1, 3, 12) }, () =>
          commands[commands.pick(...kinds)](),
        );
        sent += batch.length;
        const [expected, actual] = await Promise.all([theirs(batch), ours(batch)]);
        for (const [at, { key, bytes }] of batch.entries()) {
          if (actual[at] === expected[at]) continue;
          const held = await converse(memcached.port, [`get ${key}`]);
          const context = JSON.stringify([bytes(() => 1n), held].map((text) => text.slice(0, 400)));
          expect(actual[at], context).toBe(expected[at]);
        }
      }
      expect(await converse(deployment.memcached, ['stats'])).toMatch(/switch_hits [1-9]/);
    },
    600_000,
  );

  it('of a negative counter', async () => {
    const memcached = await server('memcached');
    const lines = ['set n 0 0 2', '-1', 'incr n 1', 'decr n 1', 'ma n v', 'get n'];
    const expected = await converse(memcached.port, lines);
    expect(expected).toContain('non-numeric');
    expect(await converse(deployment.memcached, lines)).toBe(expected);
  });
});
