import { expect, it } from 'vitest';
import { EmbeddedLab, pipelineIn } from '../rigs/conformance/lab.js';
import { promised } from '../../common/done.js';
import { BACKEND, CLIENT, Port } from '../rigs/conformance/network.js';
import { settingsEntry } from '../../controlplane/controller/entries.js';
import { GhostPlan } from '../../controlplane/maintenance/ghost-plan.js';
import { backendOver } from '../support/backends.js';
import { RetryWindow } from '../../kv/client/retry-window.js';
import { WriteSession } from '../../kv/client/write-session.js';
import { decodeFrame, encodeFrame } from '../../p4/frames.js';
import { Flag, Op, Status } from '../../p4/wire.js';
import { Random } from '../../sketches/random.js';
import { IS_LONG } from '../support/tools.js';

const GEOMETRY = { ways: 4, buckets: 8 };
const KEYS = 60;
const CLIENTS = 5;
const THREADS_EACH = 12;

/** A store that remembers the order of its writes, and so can tell an older value from a newer. */
class Ledger {
  breaches = [];
  /** For each key, its values in the order applied; null is absence. */
  histories = Array.from({ length: KEYS }, () => [null]);
  /** For each key, the place in its history of the newest acknowledged write. */
  floors = Array(KEYS).fill(0);
  acknowledged = new Set();

  async get([key]) {
    const value = this.histories[key].at(-1);
    return value === null ? undefined : Buffer.from(value);
  }

  async set([key], value) {
    if (this.acknowledged.has(String(value)))
      this.breaches.push(`${value} was applied after it was acknowledged`);
    this.histories[key].push(String(value));
  }

  async delete([key]) {
    this.histories[key].push(null);
    return true;
  }

  beginWrite(key, value) {
    const start = this.histories[key].length;
    return () => {
      const place = this.histories[key].indexOf(value, start);
      if (place < 0) this.breaches.push(`${value} was acknowledged but not applied`);
      this.floors[key] = Math.max(this.floors[key], place);
      this.acknowledged.add(value);
    };
  }

  beginRead(key) {
    const floor = this.floors[key];
    return (value) => {
      if (!this.histories[key].includes(value, floor))
        this.breaches.push(`key ${key} gave ${value}`);
    };
  }
}

/** Real clients, the real backend and the compiled P4 program, on a hostile network in virtual time. */
async function stress(pipeline, operations) {
  const random = new Random(7);
  const ledger = new Ledger();
  const tally = { started: 0, finished: 0, hits: 0, restarts: 0 };
  const schedule = new Map();
  let now = 0;
  let backend = backendOver(ledger, { now: () => now });

  /** Loses 3%, repeats 5%, and holds 4% up for as long as many whole operations take. */
  function carry(arrive) {
    for (let copies = random.below(100) < 3 ? 0 : random.below(20) ? 1 : 2; copies > 0; copies--) {
      const time = now + 1 + random.below(random.below(25) ? 3 : 150);
      if (!schedule.get(time)?.push(arrive)) schedule.set(time, [arrive]);
    }
  }

  const lab = new EmbeddedLab(pipeline);
  await lab.configure(settingsEntry(new GhostPlan(GEOMETRY).initial, GEOMETRY, 1));
  const enter = (port, from, to, payload) =>
    carry(() => lab.send(port, encodeFrame({ from, to, payload })));
  const clients = Array.from({ length: CLIENTS }, (_, port) => {
    const send = (payload) => enter(Port.Client, { ip: CLIENT.ip, port }, BACKEND, payload);
    return new RetryWindow({
      peer: 'the lab',
      send,
      now: () => now,
      firstId: 2 ** 32 - 5000,
      timeoutMs: 200,
      retryMs: 12,
    });
  });
  const ways = [];
  lab.onOutput = (port, frame) => {
    const { from, to, payload } = decodeFrame(frame);
    if (port === Port.Client) carry(() => clients[to.port].receive(payload));
    if (port === Port.Backend)
      carry(() =>
        backend.receive(
          payload,
          (ways[from.port] ??= { send: (reply) => enter(port, to, from, reply) }),
        ),
      );
  };

  async function work(client, session) {
    while (tally.started++ < operations) {
      const key = Math.floor(random.fraction() ** 2 * KEYS);
      const roll = random.below(100);
      const op = roll < 88 ? Op.Get : roll < 98 ? Op.Set : Op.Delete;
      const value = op === Op.Set ? `${key}/${tally.started}` : null;
      const finish = op === Op.Get ? ledger.beginRead(key) : ledger.beginWrite(key, value);
      const request = { op, key: Buffer.of(key), value: Buffer.from(value ?? '') };
      const patience = { deadline: now + 200 };
      const reply = await promised((done) =>
        op === Op.Get
          ? client.send(request, patience, done)
          : session.write({ build: () => request, patience, ifRepeated: 'trust' }, done),
      ).catch(() => undefined);
      if (!reply) continue;
      finish(reply.status === Status.Ok ? String(reply.value) : null);
      tally.finished++;
      if (reply.flags & Flag.FromSwitch) tally.hits++;
    }
  }

  let working = true;
  Promise.all(
    clients.flatMap((client) => {
      const session = new WriteSession(client);
      return Array.from({ length: THREADS_EACH }, () => work(client, session));
    }),
  ).then(() => (working = false));
  for (; working; now++) {
    for (const arrive of schedule.get(now) ?? []) arrive();
    schedule.delete(now);
    if (now % 4 === 0) for (const client of clients) client.onTimer();
    if (random.below(500) === 0) {
      backend = backendOver(ledger, { now: () => now });
      tally.restarts++;
    }
    await new Promise(setImmediate);
  }
  return { ...tally, breaches: ledger.breaches };
}

it('keeps the promise under loss, repeats, reordering and restarts', async () => {
  const operations = IS_LONG ? 1_000_000 : 250_000;
  const { breaches, finished, hits, restarts } = await stress(
    await pipelineIn(),
    operations + 10_000,
  );
  expect(breaches.slice(0, 5)).toEqual([]);
  expect(finished).toBeGreaterThan(operations);
  expect(hits).toBeGreaterThan(operations / 10);
  expect(restarts).toBeGreaterThan(operations / 20_000);
}, 300_000);

it('finds a breach when the guard is taken out of the P4 program', async () => {
  const pipeline = await pipelineIn();
  const program = JSON.parse(pipeline.deviceConfig);
  for (const { op, parameters } of program.actions.flatMap(({ primitives }) => primitives)) {
    if (op === 'assign' && /overtaken/.test(parameters[0].value[1]))
      parameters[1] = { type: 'hexstr', value: '0x0' };
  }
  const { breaches } = await stress(
    { ...pipeline, deviceConfig: Buffer.from(JSON.stringify(program)) },
    20_000,
  );
  expect(breaches.length).toBeGreaterThan(0);
});
