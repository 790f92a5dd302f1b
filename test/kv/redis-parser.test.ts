import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  bulk,
  CommandReader,
  encodeCommand,
  MAX_COMMAND_BYTES,
  ProtocolError,
  ReplySplitter,
} from '../../kv/gateway/redis/resp.js';

const SETTINGS = { seed: 1, numRuns: 1000 };
const bytes = fc.string({ unit: fc.constantFrom(...'*$:%|>-_019\r\n "\'\\xa\xff\0') });
const cuts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });

function readAll(reader, text, sizes = [text.length]) {
  const found = [];
  for (let [at, turn] = [0, 0]; at < text.length; turn++) {
    reader.add(text.slice(at, (at += sizes[turn % sizes.length])));
    for (let next; (next = reader.next());) found.push(next);
  }
  return found;
}

it('reads the same commands however their bytes are cut up', () => {
  const commands = fc.array(fc.array(bytes, { minLength: 1 }));
  fc.assert(
    fc.property(commands, cuts, (sent, sizes) => {
      expect(readAll(new CommandReader(), sent.map(encodeCommand).join(''), sizes)).toEqual(sent);
    }),
    SETTINGS,
  );
});

it('finds the end of any reply, however deep', () => {
  const { reply } = fc.letrec((tie) => ({
    reply: fc.oneof(
      fc.constantFrom(
        '+OK\r\n',
        ':-1\r\n',
        '$-1\r\n',
        '*-1\r\n',
        '_\r\n',
        ',1.5\r\n',
        '#t\r\n',
        '=7\r\ntxt:abc\r\n',
      ),
      bytes.map(bulk),
      fc
        .tuple(fc.constantFrom(...'*~>'), fc.array(tie('reply'), { maxLength: 3 }))
        .map(([kind, all]) => `${kind}${all.length}\r\n${all.join('')}`),
      fc.tuple(tie('reply'), tie('reply')).map((pair) => `%1\r\n${pair.join('')}`),
      tie('reply').map((described) => `|1\r\n+a\r\n:1\r\n${described}`),
    ),
  }));
  fc.assert(
    fc.property(fc.array(reply), cuts, (sent, sizes) => {
      expect(readAll(new ReplySplitter(), sent.join(''), sizes)).toEqual(sent);
    }),
    SETTINGS,
  );
});

it('makes the same of spoilt input however it is cut up, and never fails in another way', () => {
  const spoilt = fc
    .array(fc.oneof(bytes, fc.array(bytes).map(encodeCommand)))
    .map((parts) => parts.join(''));
  const outcome = (text, sizes) => {
    try {
      return readAll(new CommandReader(), text, sizes);
    } catch (error) {
      expect(error).toBeInstanceOf(ProtocolError);
      return error.message;
    }
  };
  fc.assert(
    fc.property(spoilt, cuts, (text, sizes) => {
      expect(outcome(text, sizes)).toEqual(outcome(text));
    }),
    { ...SETTINGS, numRuns: 5000 },
  );
});

it('reads a line as a person types it', () => {
  expect(readAll(new CommandReader(), '\r\n set "a\\x41\\n b" \'it\\\'s\' ""\nPING\r\n')).toEqual([
    ['set', 'aA\n b', "it's", ''],
    ['PING'],
  ]);
});

it.each([
  [`*1\r\n$${MAX_COMMAND_BYTES + 1}\r\n`, 'up to 64 MiB'],
  ['*1\r\n$-1\r\n', 'invalid bulk length'],
  ['*99999999999\r\n', 'invalid multibulk length'],
  ['x'.repeat(2 ** 17), 'too big inline request'],
  ['get "a\r\n', 'unbalanced quotes'],
  [`${' '.repeat(60_000)}"${'\\'.repeat(5000)}\n`, 'unbalanced quotes'],
])('refuses bad input %#', (text, cause) => {
  expect(() => readAll(new CommandReader(), text)).toThrow(cause);
});
