import { describe, expect, it } from 'vitest';
import { Conversation } from '../rigs/conversation.js';
import { simulate } from '../../simulator/index.js';
import { Random } from '../../sketches/random.js';
import { InputError, traceStats } from '../../traces/index.js';
import { commandsIn } from '../support/captures.js';
import { fileWith } from '../support/files.js';
import { ipv4, keysIn, pcap, pcapng } from '../support/traces.js';

const bulk = (text) => `$${text.length}\r\n${text}\r\n`;
const resp = (...lines) =>
  lines
    .map((line) => `*${line.split(' ').length}\r\n${line.split(' ').map(bulk).join('')}`)
    .join('');

function binary(magic, opcode, { key = '', extras = '', value = '', status = 0, opaque = 0 } = {}) {
  const head = Buffer.alloc(24);
  head.set([magic, opcode, 0, key.length, extras.length, 0, 0, status]);
  head.writeUInt32BE(extras.length + key.length + value.length, 8);
  head.writeUInt32BE(opaque, 12);
  return head.toString('latin1') + extras + key + value;
}

/** Looks like commands, to a reader that does not pass over values. */
const TRAP = `\r\nget trap\r\nEND\r\n${resp('GET trap')}`.padEnd(100, '.');
const FLAGS = '\0\0\0\0';
/** What each side says in turn, and the requests in that. */
const DIALOGUES = {
  text: [
    [
      ...[`set a 0 0 100\r\n${TRAP}\r\n`, 'STORED\r\n'],
      ...[
        'get b a c\r\ndelete b noreply\r\ngat 9 a\r\n',
        `VALUE a 0 100\r\n${TRAP}\r\nEND\r\n`.repeat(2),
      ],
      ...[
        'stats\r\nincr n 1\r\ngets e\r\n',
        'STAT pid 1\r\nEND\r\n5\r\nVALUE e 0 0 7\r\n\r\nEND\r\n',
      ],
    ],
    [
      'set a 100',
      'get b -',
      'get a 100',
      'get c -',
      'delete b',
      'get! a 100',
      'set n ?',
      'get e 0',
    ],
  ],
  meta: [
    [
      ...[`ms a 100 q T9\r\n${TRAP}\r\nmg b v\r\nmg a s\r\n`, 'EN\r\nHD s100\r\n'],
      ...[
        'mg b v q k\r\nmg a v q k\r\nmg Yw== b v q O7\r\nmd a q\r\nmn\r\n',
        `VA 100 ka\r\n${TRAP}\r\nMN\r\n`,
      ],
    ],
    ['set a 100', 'get b -', 'get a 100', 'get b -', 'get a 100', 'get c -', 'delete a'],
  ],
  binary: [
    [
      binary(0x80, 0x11, { key: 'a', extras: FLAGS + FLAGS, value: TRAP }) +
        binary(0x80, 0, { key: 'b' }),
      binary(0x81, 0, { status: 1, value: 'Not found' }),
      ['b', 'a', 'c'].map((key) => binary(0x80, 0x0d, { key })).join('') + binary(0x80, 0x0a),
      binary(0x81, 0x0d, { key: 'a', extras: FLAGS, value: TRAP }) + binary(0x81, 0x0a),
    ],
    ['set a 100', 'get b -', 'get b -', 'get a 100', 'get c -'],
  ],
  RESP2: [
    [
      ...[`*4\r\n${['SETEX', 'a', '9', TRAP].map(bulk).join('')}`, '+OK\r\n'],
      ...[
        resp('MGET b a', 'HGETALL h', 'GET h'),
        `*2\r\n$-1\r\n${bulk(TRAP)}${resp('f vv')}-WRONGTYPE no\r\n`,
      ],
      ...[
        resp('MULTI', 'INCR n', 'GET n', 'EXEC'),
        `+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n:1\r\n${bulk('1')}`,
      ],
      ...[resp('SELECT 2', 'DEL a b'), '+OK\r\n:0\r\n'],
    ],
    [
      'set a 100',
      'get b -',
      'get a 100',
      'get! h 3',
      'get! h ?',
      'set n ?',
      'get! n 1',
      'delete [2] a',
      'delete [2] b',
    ],
  ],
  RESP3: [
    [
      ...[resp('HELLO 3', 'GET b'), `%1\r\n${bulk('modules')}*0\r\n_\r\n`],
      ...[
        resp('GET a', 'HGETALL h'),
        `>2\r\n${bulk('invalidate')}${resp('x')}|1\r\n+a\r\n,1.5\r\n${bulk(TRAP)}%1\r\n${bulk('f')}${bulk('vv')}`,
      ],
    ],
    ['get b -', 'get a 100', 'get! h 3'],
  ],
};

async function read(packets, options = {}) {
  const warnings = [];
  const onWarning = (text) => warnings.push(text);
  const commands = await commandsIn(fileWith(pcap(101, packets)), { onWarning, ...options });
  return { commands, warnings };
}

describe.each(Object.entries(DIALOGUES))('%s', (_, [turns, expected]) => {
  it('is read alike however TCP cuts, repeats and reorders it', async () => {
    const random = new Random(1);
    for (const most of [1, 7, 60, 1400]) {
      const talk = new Conversation();
      const packets = talk.opening();
      for (const turn of turns.keys()) {
        const said = talk.turns(
          turns.map((text, at) => (at === turn ? text : '')),
          () => 1 + random.below(most),
        );
        for (let at = 0; at + 1 < said.length; at += 1 + random.below(4))
          said.splice(at, 2, said[at + 1], said[at], ...(random.below(3) ? [] : [said[at]]));
        packets.push(...said);
      }
      expect((await read(packets)).commands).toEqual(expected);
    }
  });

  it('is read with no opening, and among other traffic', async () => {
    const web = new Conversation(5).turns([
      'GET / HTTP/1.1\r\n\r\n',
      'HTTP/1.1 200 OK\r\n\r\nget x\r\n',
    ]);
    const packets = [ipv4(), ...web, ...new Conversation().turns(turns)];
    expect((await read(packets)).commands).toEqual(expected);
  });

  it('neither crashes nor hangs when it is damaged', async () => {
    const random = new Random(2);
    for (let trial = 0; trial < 150; trial++) {
      const packets = new Conversation().turns([...turns, ...turns], () => 1 + random.below(200));
      for (let blows = 1 + random.below(8); blows > 0; blows--) {
        const at = random.below(packets.length);
        const place = random.below(packets[at].length);
        const kind = random.below(4);
        if (kind === 0) packets[at] = packets[at].subarray(0, place + 1);
        else if (kind === 1) packets[at] = packets[random.below(packets.length)];
        else
          packets[at][place] = kind === 2 ? random.bits() : '9-*$\n '.charCodeAt(random.below(6));
      }
      await traceStats(fileWith(pcap(101, packets)), { key: 'command' }).catch((error) =>
        expect(error).toBeInstanceOf(InputError),
      );
    }
  });
});

describe.each([
  [
    'memcached',
    (key) => `get ${key}\r\n`,
    (key, value) => `VALUE ${key} 0 ${value.length}\r\n${value}\r\nEND\r\n`,
  ],
  ['Redis', (key) => resp(`GET ${key}`), (_, value) => bulk(value)],
])('a capture of %s that lacks something', (_, ask, reply) => {
  /** Key n has a value of 100 + n bytes, so a reply that is given to the wrong request shows. */
  function traffic(count, depth = 1, most = undefined) {
    const turns = [];
    for (let first = 0; first < count; first += depth) {
      const keys = Array.from({ length: depth }, (_, at) => first + at);
      turns.push(keys.map((n) => ask(`k${n}`)).join(''));
      turns.push(keys.map((n) => reply(`k${n}`, 'v'.repeat(100 + n))).join(''));
    }
    return new Conversation().turns(turns, most);
  }
  const isRight = (command) =>
    Number(/k(\d+)/.exec(command)[1]) + 100 === Number(command.split(' ')[2]);

  it.each([1, 8])('gives no wrong size when packets are dropped, %i deep', async (depth) => {
    const random = new Random(3);
    const packets = traffic(800, depth, () => 150).filter((_, at) => at === 0 || random.below(100));
    const { commands, warnings } = await read(packets);
    const sized = commands.filter((command) => !command.endsWith('?'));
    expect(sized.filter((command) => !isRight(command))).toEqual([]);
    expect(commands.length).toBeGreaterThan(770);
    expect(sized.length).toBeGreaterThan(500);
    expect(warnings).toEqual([
      expect.stringMatching(
        `bytes of the cache traffic .* ${commands.length - sized.length} of the ${commands.length} reads`,
      ),
    ]);
  });

  it('has every size when packets are cut short', async () => {
    const { commands, warnings } = await read(traffic(50).map((packet) => packet.subarray(0, 96)));
    expect(commands.filter(isRight).length).toBe(50);
    expect(warnings).toEqual([expect.stringContaining('dropped or cut short')]);
  });

  it('starts in the middle of a reply', async () => {
    const { commands } = await read(traffic(5, 1, () => 60).slice(2));
    expect(commands).toEqual([1, 2, 3, 4].map((n) => `get k${n} ${100 + n}`));
  });

  it('has the reads, and no sizes, of one direction', async () => {
    const { commands, warnings } = await read(traffic(3).filter((_, at) => at % 2 === 0));
    expect(commands).toEqual(['get k0 ?', 'get k1 ?', 'get k2 ?']);
    expect(warnings).toEqual([expect.stringContaining('3 of the 3 reads')]);
  });
});

it('keeps the order of requests across connections, whichever is answered first', async () => {
  const [one, other] = [new Conversation(1), new Conversation(2)];
  const packets = [
    one.packet(0, 'get a\r\n'),
    ...other.turns(['get b\r\n', 'END\r\n']),
    one.packet(1, 'END\r\n'),
  ];
  expect((await read(packets)).commands).toEqual(['get a -', 'get b -']);
});

it('reads packets with --key, and where cache traffic is a trifle', async () => {
  const gets = new Conversation().turns(['get a\r\n', 'END\r\n']);
  expect(await keysIn(pcapng(101, gets))).toEqual(['a']);
  expect(await keysIn(pcap(101, gets), { key: 'source' })).toEqual(['10.0.0.1', '10.0.0.2']);
  const backbone = pcap(101, [...Array(500).fill(ipv4()), ...gets]);
  const warnings = [];
  expect((await keysIn(backbone, { onWarning: (text) => warnings.push(text) })).length).toBe(502);
  expect(warnings).toEqual([expect.stringContaining('--key command')]);
  expect(await keysIn(backbone, { key: 'command' })).toEqual(['a']);
});

it('simulates no hit on a hash in a MONITOR log', async () => {
  const line = (words) => `1700000000.000001 [0 127.0.0.1:5000] ${words}\n`;
  const log = fileWith((line('"HGETALL" "h"') + line('"GET" "s"')).repeat(5));
  const { results } = await simulate(log, { policies: ['lru', 'belady'], sizes: [8], jobs: 1 });
  expect(results).toMatchObject(Array(2).fill({ requests: 10, hits: 4 }));
});
