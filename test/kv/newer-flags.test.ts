import { expect, it } from 'vitest';
import { decodeEdit, encodeEdit, VERBS } from '../../kv/wire/edit.js';
import { gatewayOn, server } from '../support/backends.js';
import { scratch } from '../support/files.js';
import { converse } from '../support/memcached.js';
import { itWith } from '../support/tools.js';

/** The meta flags that came after memcached 1.6.18. Times are in thousands of seconds. */
const DIALOGUE = [
  ['ms k 2 MA\r\nab', 'NS'],
  ['ms k 2 MA N3000 T9000 F7 s\r\nab', 'HD s2'],
  ['ms k 1 MP N5000 F8 s\r\nc', 'HD s3'],
  ['mg k v f t', 'VA 3 f7 t3k\r\ncab'],
  ['ms k 4 ME s\r\nnope', 'NS s4'],
  ['ms gone 1 MP N-1\r\nx', 'HD'],
  ['md gone x', 'NF'],
  ['md k x C999999', 'EX'],
  ['md k x', 'HD'],
  ['mg k s f t', 'HD s0 f0 t-1'],
  ['ms k 1 s\r\nx', 'HD s1'],
  ['md k x I F5 T4000', 'HD'],
  ['mg k s f t', 'HD s0 f5 t4k X W'],
  ['md k x I', 'HD'],
  ['mg k s f t', 'HD s0 f0 t-1 X W'],
  ['md k x I T-1', 'HD'],
  ['mg k', 'EN'],
  ['ma n N0 q\r\nmg n v', 'VA 1\r\n0'],
];

async function expectDialogue(port) {
  const said = await converse(
    port,
    DIALOGUE.map(([line]) => line),
  );
  expect(said.replace(/ t(\d+)/g, (_, seconds) => ` t${Math.round(seconds / 1000)}k`)).toBe(
    DIALOGUE.map(([, reply]) => `${reply}\r\n`).join(''),
  );
  const [cas] = /\d+/.exec(await converse(port, ['mg n c']));
  expect(await converse(port, [`mg n v s C${cas}`, `mg n v C${cas}1`])).toBe(
    'HD s1\r\nVA 1\r\n0\r\n',
  );
}

itWith('memcached-current')('are as memcached has them', async () =>
  expectDialogue((await server('memcached-current')).port),
);

it.each(['memory:', 'silt:'])('work on %s', async (kind) =>
  expectDialogue(await gatewayOn(kind === 'silt:' ? `silt:${scratch}/silt` : kind)),
);

for (const program of ['redis-server', 'memcached', 'memcached-current'])
  itWith(program)(`work on ${program}`, async () =>
    expectDialogue(await gatewayOn((await server(program)).url)),
  );

itWith('memcached')('leave memcached’s own clients an empty, stale item', async () => {
  const { url, port } = await server('memcached');
  await converse(await gatewayOn(url), ['ms k 1', 'x', 'md k x I F5']);
  expect(await converse(port, ['mg k s f'])).toBe('HD s0 f5 X W\r\n');
});

it('E is refused, and changes nothing', async () => {
  const lines = ['ms k 1 E5\r\n2', 'md k I E5', 'ma k E5', 'mg k N0 E5'];
  expect(await converse(await gatewayOn('memory:'), ['ms k 1', '1', ...lines, 'mg k v'])).toMatch(
    /^HD\r\n(CLIENT_ERROR the E flag is not supported.*\r\n){4}VA 1\r\n1\r\n$/,
  );
});

it('take a field and a verb past those of version 0.3, which refuses what it does not know', () => {
  const creating = encodeEdit({ verb: 'append', orCreate: true, createUntil: 0 });
  expect(creating.readUInt16BE(1) >> 11).toBe(1);
  expect(decodeEdit(creating)).toMatchObject({ orCreate: true, createUntil: 0 });
  expect(VERBS.indexOf('empty')).toBeGreaterThan(VERBS.indexOf('clear'));
});
