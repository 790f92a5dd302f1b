import { afterEach, describe, expect, it, vi } from 'vitest';
import { EmbeddedLab, pipelineIn } from '../rigs/conformance/lab.js';
import { BACKEND, CLIENT, frameOf, Port } from '../rigs/conformance/network.js';
import { settingsEntry } from '../../controlplane/controller/entries.js';
import { GhostPlan } from '../../controlplane/maintenance/ghost-plan.js';
import { Backend } from '../../kv/backend/backend.js';
import { LeaseOrder } from '../../kv/backend/lease-order.js';
import { encodeEdit } from '../../kv/wire/edit.js';
import { DEFAULT_BUILD } from '../../p4/build-options.js';
import { decodeFrame, encodeFrame } from '../../p4/frames.js';
import { decodePacketIn, encodeProbe } from '../../p4/probes.js';
import { Ask, decodeMessage, encodeMessage, Flag, Op, REPLY } from '../../p4/wire.js';

const pipeline = await pipelineIn();
const GEOMETRY = { ways: 4, buckets: 1 };
const key = Buffer.from('k');

/** The real P4 program and the real backend, over a store of one key that answers at once. */
class Bench {
  /** In the order in which the store took them. */
  values = ['first'];
  time = 1;
  nextId = 1;

  constructor() {
    const item = () => ({ value: Buffer.from(this.values.at(-1)), flags: 0, expiresAt: 0 });
    const store = {
      read: (_, done) => done(item()),
      edit: (_, edit, apply, done) => {
        const applied = apply(item());
        this.values.push(String(applied.item.value));
        done(applied);
      },
    };
    this.backend = new Backend(store, { now: () => this.time });
    this.startSwitch(1000);
    this.session = decodeMessage(
      this.serve(encodeMessage({ op: Op.Open })),
    ).value.readBigUInt64BE();
  }

  startSwitch(epoch) {
    const settings = { ...new GhostPlan(GEOMETRY).initial, roundMisses: 2 ** 31 };
    this.lab = new EmbeddedLab(pipeline);
    this.lab.configure(settingsEntry(settings, GEOMETRY, epoch));
  }

  through(port, frame) {
    let output;
    this.lab.onOutput = (_, sent) => (output = Buffer.from(sent));
    this.lab.send(port, frame);
    return output;
  }

  ask(message) {
    const request = { id: this.nextId++, key, session: this.session, ...message };
    return decodeFrame(this.through(Port.Client, frameOf(CLIENT, BACKEND, request))).payload;
  }

  get = () => this.ask({ op: Op.Get, asks: Ask.Large | Ask.Keep });

  set(text, keep = Ask.Keep) {
    const value = encodeEdit({ verb: 'set', data: Buffer.from(text) });
    return this.ask({ op: Op.Set, value, asks: Ask.Edit | keep, settled: (this.nextId - 8) >>> 0 });
  }

  /** Gives nothing for a read that the switch has answered. */
  serve(request) {
    let reply;
    this.backend.receive(request, { send: (sent) => (reply = sent) });
    return reply;
  }

  deliver(payload) {
    if (payload) this.through(Port.Backend, encodeFrame({ from: BACKEND, to: CLIENT, payload }));
  }

  finish = (request) => this.deliver(this.serve(request));

  notice = (op) => this.deliver(encodeMessage({ op, key: op === Op.Flush ? undefined : key }));

  /** What the switch answers. A miss goes no further. */
  get cached() {
    const { op, value } = decodeMessage(this.get());
    return op & REPLY ? String(value) : undefined;
  }

  get ages() {
    const answer = this.through(Port.Cpu, encodeProbe({ id: 1, bucket: 0 }));
    return decodePacketIn(answer, DEFAULT_BUILD).ages;
  }
}

function warmBench() {
  const bench = new Bench();
  bench.finish(bench.get());
  return bench;
}

/** Every way to interleave chains of these lengths, as lists of the chain that moves. */
function* interleavings(left) {
  if (left.every((steps) => steps === 0)) yield [];
  for (const [chain, steps] of left.entries())
    if (steps > 0)
      for (const rest of interleavings(left.with(chain, steps - 1))) yield [chain, ...rest];
}

/**
 * A write passes the switch, is applied, and its acknowledgement passes twice. The promise is checked after
 * every step, which covers the loss of whatever has yet to come. Returns the orders that break it.
 */
function brokenOrders(keeps, { reads = 1, copies = 2, tamper = (ack) => ack } = {}) {
  const bench = new Bench();
  const lengths = [...keeps.map(() => 2 + copies), ...Array(reads).fill(3)];
  const broken = [];
  for (const order of interleavings(lengths)) {
    bench.values = ['first'];
    bench.notice(Op.Invalidate);
    bench.finish(bench.get());
    const [packets, steps] = [[], lengths.map(() => 0)];
    let [oldestAllowed, latestLease] = [0, 0];
    for (const chain of order) {
      const [step, isWrite] = [steps[chain]++, chain < keeps.length];
      if (step === 0) packets[chain] = isWrite ? bench.set(`w${chain}`, keeps[chain]) : bench.get();
      if (step === 0 && isWrite) latestLease = decodeMessage(packets[chain]).generation;
      if (step === 1) packets[chain] = bench.serve(packets[chain]);
      if (step < 2) continue;
      bench.deliver(isWrite ? tamper(packets[chain], latestLease) : packets[chain]);
      oldestAllowed = Math.max(oldestAllowed, bench.values.indexOf(`w${chain}`));
      const { cached } = bench;
      if (cached && bench.values.indexOf(cached) < oldestAllowed) broken.push(order.join(''));
    }
  }
  return broken;
}

afterEach(() => vi.restoreAllMocks());

describe('in every order, with any loss', () => {
  it.each([
    [
      'two writes that refill, their repeated acknowledgements and a read',
      [Ask.Keep, Ask.Keep],
      {},
    ],
    ['such a write, an older client’s and a read', [Ask.Keep, 0], { copies: 1 }],
    ['three writes', [Ask.Keep, Ask.Keep, Ask.Keep], { copies: 1, reads: 0 }],
    ['a write and two reads', [Ask.Keep], { reads: 2 }],
  ])('%s leave no stale value', (_, keeps, options) => {
    expect(brokenOrders(keeps, options)).toEqual([]);
  });

  const TWO = [[Ask.Keep, Ask.Keep], { copies: 1, reads: 0 }];

  it('the check fails if the switch takes any lease', () => {
    const tamper = (ack, stamp) => encodeMessage({ ...decodeMessage(ack), stamp });
    expect(brokenOrders(TWO[0], { ...TWO[1], tamper })).toContain('001110');
  });

  it('and if the backend offers a refill out of order', () => {
    vi.spyOn(LeaseOrder.prototype, 'admit').mockReturnValue(true);
    expect(brokenOrders(...TWO)).toContain('011001');
  });
});

it('a written key misses until its acknowledgement, and then hits with its score kept', () => {
  const bench = warmBench();
  for (let hits = 0; hits < 3; hits++) expect(bench.cached).toBe('first');
  const { ages } = bench;
  const write = bench.set('new');
  expect(bench.cached).toBe(undefined);
  bench.finish(write);
  expect(bench.ages).toEqual(ages);
  expect(bench.cached).toBe('new');
});

it('of writes that overlap, the last refills', () => {
  const bench = warmBench();
  const writes = ['a', 'b', 'c'].map((text) => bench.set(text));
  const seen = writes.map((write) => (bench.finish(write), bench.cached));
  expect(seen).toEqual([undefined, undefined, 'c']);
});

it('a write does not admit a key, nor carry its value back', () => {
  const bench = new Bench();
  const ack = bench.serve(bench.set('new'));
  expect(decodeMessage(ack).flags & Flag.Refill).toBe(0);
  bench.deliver(ack);
  expect(bench.cached).toBe(undefined);
});

it('after a lost acknowledgement, the next miss restores the value', () => {
  const bench = warmBench();
  bench.serve(bench.set('new'));
  bench.finish(bench.get());
  expect(bench.cached).toBe('new');
});

it.each([
  ['FLUSH', Op.Flush],
  ['INVALIDATE', Op.Invalidate],
])('an acknowledgement that %s has overtaken does not refill', (_, op) => {
  const bench = warmBench();
  const ack = bench.serve(bench.set('ours'));
  bench.values.push('another program’s');
  bench.notice(op);
  bench.finish(bench.get());
  bench.deliver(ack);
  expect(bench.cached).toBe(undefined);
});

it('a value that no slot holds gives the slot up', () => {
  const bench = warmBench();
  bench.finish(bench.set('v'.repeat(129)));
  expect(decodeMessage(bench.get()).ticket).toBeLessThan(0x20);
});

it('refills start again within 30 s of a switch’s restart', () => {
  const bench = warmBench();
  bench.finish(bench.set('a'));
  bench.startSwitch(2 ** 31);
  const rewrite = (text) => (
    bench.finish(bench.get()),
    bench.finish(bench.set(text)),
    bench.cached
  );
  expect(rewrite('b')).toBe(undefined);
  bench.time += 30_000;
  expect(rewrite('c')).toBe('c');
});
