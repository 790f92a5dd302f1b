import { BACKEND, CLIENT, Port } from '../../bench/lab.js';
import { settingsEntry } from '../../controlplane/controller/entries.js';
import { paperPlan } from '../../controlplane/maintenance/paper-plan.js';
import { SquidPlan } from '../../controlplane/maintenance/squid-plan.js';
import { encodeProbe } from '../../p4/probes.js';
import { CLOCK_START } from '../../p4/scores.js';
import { Flag, Op, REPLY, Status } from '../../p4/wire.js';
import { Random } from '../../sketches/random.js';
import { frameOf, Model, switchFrameOf } from './model.js';

const EPOCH = 0xfffffff0;
const WINDOW = 40;

/**
 * Seeded mixed traffic, with what the model says must come out. A step is `{port, frame, outputs}`
 * or `{settings}`. It ends by reading every slot and stripe, since BMv2's registers cannot be read.
 */
export function writeScript(build, { packets, buckets = 61, seed = 1, prepare = undefined }) {
  const random = new Random(seed);
  const geometry = { ways: build.ways, buckets };
  const plan =
    build.rule === 'paper'
      ? paperPlan(geometry, { c: 0.999, gamma: 2, samples: 9 })
      : new SquidPlan(geometry);
  const model = new Model(build, geometry, plan.initial, EPOCH);
  prepare?.(model);
  // A plan counts misses from a new switch's clock.
  const headStart = model.array.now - CLOCK_START;
  const steps = [{ settings: settingsEntry(plan.initial, geometry, EPOCH) }];
  const bytes = (length) =>
    Buffer.from(Array.from({ length }, () => (random.below(3) ? random.bits() : 0)));
  const usually = (usual, odd) => (build.compact && random.below(9) ? usual : odd);
  const keys = Array.from({ length: 5 * build.ways * buckets }, () =>
    bytes(usually(4, 1 + random.below(18))),
  );
  const anyKey = () => keys[Math.floor(random.fraction() ** 3 * keys.length)];
  const replies = [];
  const send = (port, frame, ...outputs) => steps.push({ port, frame, outputs });

  function get(key) {
    const request = { op: Op.Get, id: steps.length, key };
    const { message, turnedBack } = model.get(request);
    const output = turnedBack
      ? [Port.Client, switchFrameOf(BACKEND, CLIENT, message, build.valueBytes)]
      : [Port.Backend, (model.fits(key) ? switchFrameOf : frameOf)(CLIENT, BACKEND, message, 0)];
    send(Port.Client, frameOf(CLIENT, BACKEND, request), output);
    if (turnedBack) return;
    const status = random.below(30) ? Status.Ok : Status.NotFound;
    const value = bytes(usually(4, random.below(build.valueBytes + 8)));
    replies.push({
      ...message,
      op: Op.Get | REPLY,
      status,
      flags: random.below(50) ? 0 : Flag.NoCache,
      value,
    });
  }

  function write() {
    const request = { op: random.below(2) ? Op.Set : Op.Delete, id: steps.length, key: anyKey() };
    if (model.fits(request.key)) model.drop(request.key);
    const frame = frameOf(CLIENT, BACKEND, { ...request, value: bytes(random.below(200)) });
    send(Port.Client, frame, [Port.Backend, frame]);
    replies.push({ ...request, op: request.op | REPLY });
  }

  /** Out of order, and now and then twice, or by the wrong port. */
  function reply() {
    const at = random.below(replies.length);
    const message = random.below(20) ? replies.splice(at, 1)[0] : replies[at];
    const frame = frameOf(BACKEND, CLIENT, message);
    if (random.below(40) === 0) return send(Port.Bystander, frame, [Port.Client, frame]);
    const isRead = message.op === (Op.Get | REPLY);
    if (!isRead && model.fits(message.key)) model.drop(message.key);
    const roundDue = isRead && model.fill(message);
    send(Port.Backend, frame, [Port.Client, frame], ...(roundDue ? [[Port.Cpu, frame]] : []));
  }

  function notice(op, key) {
    if (op === Op.Flush && build.compact) return;
    if (op === Op.Flush) model.flush();
    else if (model.fits(key)) model.drop(key);
    else return;
    const message = { op, id: steps.length, key: op === Op.Flush ? undefined : key };
    const confirmation = switchFrameOf(
      CLIENT,
      BACKEND,
      { ...message, op: op | REPLY, flags: Flag.FromSwitch },
      0,
    );
    send(Port.Backend, frameOf(BACKEND, CLIENT, message), [Port.Backend, confirmation]);
  }

  function probe(bucket, way = undefined) {
    const request = { id: steps.length, bucket, way };
    const frame = encodeProbe(request);
    send(Port.Cpu, frame, model.probe(request)(frame));
  }

  function changeLevel() {
    const ages = Float64Array.from(
      { length: 9 },
      () => model.array.agesIn(random.below(buckets))[0],
    );
    model.array.settings = plan.next({
      now: model.array.now - headStart,
      returns: model.array.returns,
      ages,
    });
    steps.push({ settings: settingsEntry(model.array.settings, geometry, EPOCH) });
  }

  function stranger() {
    const frame = Buffer.concat([Buffer.from('ffffffffffff0200000000010806', 'hex'), bytes(28)]);
    send(Port.Client, frame, [Port.Backend, frame], [Port.Bystander, frame]);
  }

  while (steps.length < packets) {
    const roll = random.below(1000);
    if (replies.length > random.below(12)) reply();
    else if (roll < 830) get(anyKey());
    else if (roll < 900) write();
    else if (roll < 950)
      probe(random.below(buckets + 3), random.below(2) ? random.below(build.ways) : undefined);
    else if (roll < 975) notice(random.below(100) ? Op.Invalidate : Op.Flush, anyKey());
    else if (roll < 990) stranger();
    else changeLevel();
  }
  for (let slot = 0; slot < build.ways * buckets; slot++)
    probe(slot % buckets, Math.floor(slot / buckets));
  keys.forEach(get);
  return { steps, model };
}

function collect(byPort, port, frame) {
  (byPort[port] ??= []).push(frame.toString('hex'));
}

/** In order within each port; BMv2 keeps no order between ports. */
export function expectedOutputs(steps) {
  const byPort = {};
  for (const [port, frame] of steps.flatMap(({ outputs = [] }) => outputs))
    collect(byPort, port, frame);
  return byPort;
}

export async function play(steps, lab) {
  const byPort = {};
  let outstanding = 0;
  let wake;
  lab.onOutput = (port, frame) => {
    collect(byPort, port, frame);
    outstanding--;
    wake?.(true);
  };
  async function drainTo(limit) {
    while (outstanding > limit) {
      let timer;
      const arrived = await new Promise(
        (resolve) => (timer = setTimeout((wake = resolve), 5000, false)),
      );
      clearTimeout(timer);
      if (!arrived) throw new Error(`${outstanding} packets never came out`);
    }
  }
  for (const { settings, port, frame, outputs } of steps) {
    await drainTo(settings ? 0 : WINDOW);
    if (settings) {
      await lab.configure(settings);
      continue;
    }
    outstanding += outputs.length;
    lab.send(port, frame);
  }
  await drainTo(0);
  return byPort;
}
