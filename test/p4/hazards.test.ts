import { beforeEach, describe, expect, it } from 'vitest';
import { EmbeddedLab, pipelineIn } from '../rigs/conformance/lab.js';
import { BACKEND, CLIENT, frameOf, Port } from '../rigs/conformance/network.js';
import { settingsEntry } from '../../controlplane/controller/entries.js';
import { GhostPlan } from '../../controlplane/maintenance/ghost-plan.js';
import { replyOf, backendOver } from '../support/backends.js';
import { openStore } from '../../kv/stores/open.js';
import { DEFAULT_BUILD } from '../../p4/build-options.js';
import { decodeFrame, encodeFrame, internetChecksum } from '../../p4/frames.js';
import { decodePacketIn, encodeProbe } from '../../p4/probes.js';
import {
  At,
  decodeMessage,
  digestOf,
  encodeMessage,
  Flag,
  Op,
  REPLY,
  Status,
} from '../../p4/wire.js';
import { Random } from '../../sketches/random.js';

const pipeline = await pipelineIn();
/** One bucket, so that every key competes for the same four slots. */
const GEOMETRY = { ways: 4, buckets: 1 };
let lab, store, backend, session, nextId;

function startSwitch(epoch) {
  lab = new EmbeddedLab(pipeline);
  lab.configure(
    settingsEntry({ ...new GhostPlan(GEOMETRY).initial, roundMisses: 2 ** 31 }, GEOMETRY, epoch),
  );
}

function through(port, frame) {
  const outputs = [];
  lab.onOutput = (...output) => outputs.push(output);
  lab.send(port, frame);
  return outputs;
}

const messageIn = ([[, frame]]) => decodeMessage(decodeFrame(frame).payload);

// A request's three legs, so that a test can hold it up between any two.
function ask(op, key, value = '', settled = undefined) {
  const id = nextId++;
  const message = {
    op,
    id,
    key: Buffer.from(key),
    value: Buffer.from(value),
    session,
    settled: settled ?? id,
  };
  return messageIn(through(Port.Client, frameOf(CLIENT, BACKEND, message)));
}
const serve = async (request) =>
  decodeMessage((await replyOf(backend, encodeMessage(request))) ?? Buffer.alloc(0));
const deliver = (reply, port = Port.Backend) =>
  messageIn(through(port, frameOf(BACKEND, CLIENT, reply)));

const set = async (key, value) => deliver(await serve(ask(Op.Set, key, value)));

async function get(key) {
  const first = ask(Op.Get, key);
  const { flags, status, value } = first.op & REPLY ? first : deliver(await serve(first));
  return `${flags & Flag.FromSwitch ? 'switch' : 'backend'} ${status === Status.Ok ? value : 'none'}`;
}

async function startBackend() {
  backend = backendOver(store);
  session = (await serve({ op: Op.Open, id: 0 })).value.readBigUInt64BE();
}

beforeEach(async () => {
  nextId = 2 ** 32 - 3000;
  store = await openStore('memory:');
  startSwitch(1000);
  await startBackend();
  await set('k', 'old');
});

describe('coherence', () => {
  it('a reply overtaken by a write and its acknowledgement does not fill', async () => {
    const slow = await serve(ask(Op.Get, 'k'));
    await set('k', 'new');
    deliver(slow);
    expect([await get('k'), await get('k')]).toEqual(['backend new', 'switch new']);
  });

  it('a read that overtakes a write on the way to the backend is undone by the acknowledgement', async () => {
    const write = ask(Op.Set, 'k', 'new');
    expect([await get('k'), await get('k')]).toEqual(['backend old', 'switch old']);
    deliver(await serve(write));
    expect(await get('k')).toBe('backend new');
  });

  it('a write whose acknowledgement is lost still drops the copy', async () => {
    await get('k');
    await serve(ask(Op.Set, 'k', 'new'));
    expect(await get('k')).toBe('backend new');
  });

  it.each([
    ['has settled it', () => undefined],
    ['is still waiting for it', (first) => first.id],
  ])(
    'a repeated write after a newer one is not applied, when its client %s',
    async (_, settled) => {
      const first = ask(Op.Set, 'k', 'first');
      await serve(first);
      deliver(await serve(ask(Op.Set, 'k', 'second', settled(first))));
      await serve(first);
      expect(await get('k')).toBe('backend second');
    },
  );

  it('a write repeated across a backend restart is not applied', async () => {
    const first = ask(Op.Set, 'k', 'first');
    deliver(await serve(first));
    await startBackend();
    await set('k', 'second');
    expect((await serve(first)).status).toBe(Status.NoSession);
    expect([await get('k'), await get('k')]).toEqual(['backend second', 'switch second']);
  });

  it('two misses for one key leave one copy', async () => {
    const reply = await serve(ask(Op.Get, 'k'));
    deliver({ ...reply, ticket: 1 });
    deliver({ ...reply, ticket: 2 });
    const lengths = [0, 1].map((way) => {
      const [[, answer]] = through(Port.Cpu, encodeProbe({ id: 1, bucket: 0, way }));
      return decodePacketIn(answer, DEFAULT_BUILD).slot.keyLength;
    });
    expect(lengths).toEqual([0, 1]);
  });

  it('two keys sent to one victim slot never trade values', async () => {
    await set('j', 'other');
    const misses = [ask(Op.Get, 'k'), ask(Op.Get, 'j')];
    expect(misses[0].ticket).toBe(misses[1].ticket);
    for (const miss of misses) deliver(await serve(miss));
    expect([await get('j'), await get('k')]).toEqual(['switch other', 'backend old']);
  });

  it('a hot key with misses always in flight gets cached', async () => {
    const inFlight = [ask(Op.Get, 'k'), ask(Op.Get, 'k'), ask(Op.Get, 'k')];
    deliver(await serve(inFlight[0]));
    expect(await get('k')).toBe('switch old');
  });

  it('a reply forged by a client does not fill', async () => {
    const reply = await serve(ask(Op.Get, 'k'));
    deliver({ ...reply, value: Buffer.from('forged') }, Port.Client);
    expect(await get('k')).toBe('backend old');
  });

  it('a reply from before a switch restart does not fill', async () => {
    startSwitch(1000);
    const slow = await serve(ask(Op.Get, 'k'));
    await set('k', 'new');
    startSwitch(2000);
    deliver(slow);
    expect(await get('k')).toBe('backend new');
  });

  it('a flush hides both what was cached and what was on its way', async () => {
    await set('j', 'other');
    await get('j');
    const slow = await serve(ask(Op.Get, 'k'));
    expect(deliver({ op: Op.Flush, id: 1 }).op).toBe(Op.Flush | REPLY);
    deliver(slow);
    expect([await get('j'), await get('k')]).toEqual(['backend other', 'backend old']);
  });

  it('every flushed slot is open to a newcomer, however hot its key was', async () => {
    for (let flushes = 0; flushes < 5; flushes++) {
      const keys = ['a', 'b', 'c', 'd'].map((name) => name + flushes);
      for (const key of keys) await set(key, 'v');
      for (const from of ['backend', 'switch'])
        for (const key of keys) expect(await get(key), key).toBe(`${from} v`);
      deliver({ op: Op.Flush, id: 1 });
    }
  });

  it('keys that differ only in length or trailing zeros, the all-zero key and the empty value', async () => {
    const pairs = [
      ['k\0', 'two'],
      ['\0', ''],
      ['\0'.repeat(16), 'zeros'],
      ['k', 'one'],
    ];
    expect(await get('\0')).toBe('backend none');
    for (const [key, value] of pairs) await set(key, value);
    for (const from of ['backend', 'switch']) {
      for (const [key, value] of pairs) expect(await get(key)).toBe(`${from} ${value}`);
    }
  });

  it('a write with a VLAN tag drops an untagged reader’s copy', async () => {
    await get('k');
    const frame = frameOf(BACKEND, CLIENT, { op: Op.Set | REPLY, id: 1, key: Buffer.from('k') });
    through(
      Port.Backend,
      Buffer.concat([frame.subarray(0, 12), Buffer.from('81000007', 'hex'), frame.subarray(12)]),
    );
    expect(await get('k')).toBe('backend old');
  });
});

it.each([
  ['k'.repeat(16), 'v'.repeat(128), 'switch'],
  ['k'.repeat(17), 'v', 'backend'],
  ['k', 'v'.repeat(129), 'backend'],
  ['k'.repeat(250), 'v'.repeat(1186), 'backend'],
])('caches up to 16 and 128 bytes, and passes longer through (%#)', async (key, value, from) => {
  await set(key, value);
  await get(key);
  expect(await get(key)).toBe(`${from} ${value}`);
});

describe('a long key with a digest', () => {
  const key = Buffer.alloc(250, 'k');
  const long = { id: 1, key, digest: digestOf(key) };
  const read = (other) =>
    messageIn(through(Port.Client, frameOf(CLIENT, BACKEND, { op: Op.Get, ...long, ...other })));
  beforeEach(() => void deliver({ ...read(), op: Op.Get | REPLY, value: Buffer.from('long') }));

  it('hits, and shows in a probe as its digest and length', () => {
    expect(read()).toMatchObject({ flags: Flag.FromSwitch, value: Buffer.from('long') });
    const [[, answer]] = through(Port.Cpu, encodeProbe({ id: 1, bucket: 0, way: 3 }));
    expect(decodePacketIn(answer, DEFAULT_BUILD).slot).toMatchObject({
      keyLength: 250,
      paddedKey: long.digest,
    });
  });

  it('is not the short key that its digest spells', () => {
    expect(read({ key: long.digest, digest: undefined }).op).toBe(Op.Get);
  });

  it('is dropped by INVALIDATE, whose confirmation says that long keys are cached', () => {
    expect(deliver({ op: Op.Invalidate, ...long }).flags).toBe(Flag.FromSwitch | Flag.LongKeys);
    expect(read()).toMatchObject({ op: Op.Get, key });
  });
});

it.each([
  ['a changed value', (frame) => frame.fill('x', 82, 83)],
  [
    'a changed value and the checksum 0xffff',
    (frame) => frame.fill('x', 82, 83).fill(0xff, 40, 42),
  ],
  ['two bytes missing and no checksum', (frame) => frame.fill(0, 40, 42).subarray(0, -2)],
])('a reply with %s does not fill', async (_, damage) => {
  through(Port.Backend, damage(frameOf(BACKEND, CLIENT, await serve(ask(Op.Get, 'k')))));
  expect(await get('k')).toBe('backend old');
});

describe('other traffic', () => {
  const request = () => frameOf(CLIENT, BACKEND, { op: Op.Get, id: 1, key: Buffer.from('k') });
  function frameWith(fields, at = At.Status, byte = 0) {
    const payload = encodeMessage({ op: Op.Get, id: 1, key: Buffer.from('k'), ...fields });
    return encodeFrame({ from: CLIENT, to: BACKEND, payload: payload.fill(byte, at, at + 1) });
  }
  function edited(at, byte) {
    const frame = request();
    frame[at] = byte;
    frame.writeUInt16BE(internetChecksum(frame.fill(0, 24, 26), 14, 34), 24);
    return frame;
  }

  it.each([
    ['a first fragment', edited(20, 0x20)],
    ['a later fragment', edited(21, 1)],
    ['a packet with IP options', edited(14, 0x46)],
    ['TCP', edited(23, 6)],
    ['a bad UDP checksum', edited(50, 9)],
    ['a later version', frameWith({}, At.Version, 3)],
    ['a short key marked as a digest', frameWith({}, At.Version, 2)],
    ['a long key with no digest', frameWith({ key: Buffer.alloc(17, 'k') })],
    ['an operation that the switch does not know', frameWith({ op: 8 })],
    ['a cut-off header', request().subarray(0, 60)],
    [
      'a short datagram',
      encodeFrame({ from: CLIENT, to: BACKEND, payload: Buffer.from('SQ\x01') }),
    ],
    [
      'another UDP port',
      frameOf(CLIENT, { ...BACKEND, port: 53 }, { op: Op.Get, id: 1, key: Buffer.from('k') }),
    ],
    ['a probe from a client', frameOf(CLIENT, BACKEND, { op: Op.Probe, id: 1, ticket: 4 })],
    ['a flush from a client', frameOf(CLIENT, BACKEND, { op: Op.Flush, id: 1 })],
  ])('%s is forwarded untouched', async (_, frame) => {
    await get('k');
    expect(through(Port.Client, frame)).toEqual([[Port.Backend, frame]]);
    expect(await get('k')).toBe('switch old');
  });

  it('goes by the longest prefix, then by MAC address, then everywhere else', () => {
    const portsOf = (frame) => through(Port.Backend, frame).map(([port]) => port);
    const arp = (mac) => Buffer.from(`${mac}0200000000010806${'00'.repeat(28)}`, 'hex');
    expect(portsOf(frameOf(BACKEND, { ip: 0x0a010205, port: 1 }, { op: 0, id: 0 }))).toEqual([
      Port.Bystander,
    ]);
    expect(portsOf(arp('020000000033'))).toEqual([Port.Bystander]);
    expect(portsOf(arp('ffffffffffff'))).toEqual([Port.Client, Port.Bystander]);
  });

  it('malformed packets crash neither the switch nor the backend, and change no value', async () => {
    const random = new Random(5);
    for (let trial = 0; trial < 20_000; trial++) {
      const payload = encodeMessage({
        op: [1, 4, 5, 6, 7, 0x81][random.below(6)],
        id: 1,
        key: Buffer.from('k'),
      });
      payload[random.below(payload.length)] = random.bits();
      const frame = encodeFrame({ from: CLIENT, to: BACKEND, payload });
      if (random.below(2)) frame[random.below(frame.length)] = random.bits();
      const port = random.below(2) ? Port.Client : Port.Cpu;
      for (const [, output] of through(
        port,
        frame.subarray(0, random.below(4) ? undefined : random.below(90)),
      )) {
        const reply = await replyOf(backend, output.subarray(42));
        if (reply)
          through(Port.Backend, encodeFrame({ from: BACKEND, to: CLIENT, payload: reply }));
      }
    }
    expect(await get('k')).toMatch(/ old$/);
  });
});

it.each([
  [1, 3],
  [2 ** 16, 3],
  [2 ** 32 - 1, 3],
  [0, 4],
])('refuses a probe of bucket %d and way %d, which is out of range', (bucket, way) => {
  const [[port, answer]] = through(Port.Cpu, encodeProbe({ id: 1, bucket, way }));
  expect([port, decodePacketIn(answer, DEFAULT_BUILD)]).toEqual([Port.Cpu, undefined]);
});
