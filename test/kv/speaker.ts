import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { Random } from '../../sketches/random.js';
import { dial } from '../support/memcached.js';
import { NEVER_A_CAS, packet } from './memcached-commands.js';

const PATIENCE_MS = 20_000;
/**
 * In chunks this large, a zero follows every counter. memcached's search for a minus sign would otherwise
 * run on from an item that fills its chunk into the next one's pointers, which differ from run to run.
 */
export const MEMCACHED_FLAGS = ['-o', 'no_lru_maintainer', '-n', '16384'];

/** Each reply is made comparable, and gives up its CAS number, if it has one. */
export const TEXT = {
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

export const BINARY = {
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
export async function speaker(address, dialect, { seed, isPipelined }) {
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
