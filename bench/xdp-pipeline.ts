import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { median, range, sum } from '../common/arrays.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { runTool } from '../common/tools.js';
import { BACKEND, CLIENT, frameOf, LAB_CONFIG, Port } from '../test/rigs/conformance/network.js';
import { contentsOf, EVENTS, settingsEntry } from '../controlplane/controller/entries.js';
import { GhostPlan } from '../controlplane/maintenance/ghost-plan.js';
import { encodeEntity } from '../controlplane/p4runtime/entities.js';
import { P4Info } from '../controlplane/p4runtime/p4info.js';
import { decodeFrame } from '../p4/frames.js';
import { BUNDLED_BUILD } from '../p4/program.js';
import { decodeMessage, Op, REPLY } from '../p4/wire.js';
import { Random } from '../sketches/random.js';
import { KernelDevice } from '../switches/xdp/kernel-device.js';
import {
  KernelProgram,
  LOOPBACK_INDEX,
  Run,
  testRun,
  testRunOptions,
} from '../switches/xdp/kernel-program.js';
import { bpf, check } from '../switches/xdp/libbpf.js';
import { CLANG_FLAGS, findClang, objectFor } from '../switches/xdp/object.js';
import { WORK } from './harness.js';
import { EmbeddedLab, pipelineIn } from '../test/rigs/conformance/lab.js';

/** The XDP program with no sockets and no driver, on one CPU and on two. */

const GEOMETRY = { ways: 4, buckets: 2 ** 16 };
const SETTINGS = settingsEntry(
  { ...new GhostPlan(GEOMETRY).initial, roundMisses: 2 ** 31 },
  GEOMETRY,
  1,
);
const [KEYS, FRAMES] = [2 ** 16, 2 ** 17];
/** Enough that two CPUs' runs overlap nearly all the way. */
const REPEATS = 2 ** 21;
const TURNS = 5;
const CPU_COUNTS = [1, 2];
const [KEY_BYTES, SLOT_BYTES] = [16, 96];

type InThread = (
  program: number,
  options: Buffer,
  done: (error: unknown, result: number) => void,
) => void;
const runInThread = promisify((bpf.testRun as unknown as { async: InThread }).async);

function requestFor(key: number, op: number = Op.Get, to = BACKEND): Buffer {
  return frameOf(CLIENT, to, { op, id: key, key: Buffer.from(`key:${key}`) });
}

async function loadSource(
  name: string,
  defines: string[] = [],
): Promise<{ program: number; put(map: string, key: Uint32Array, value: ArrayBufferView): void }> {
  const [source, path] = [join(PACKAGE_ROOT, `bench/${name}.c`), join(WORK, `${name}.o`)];
  await runTool(findClang() ?? 'clang', [...CLANG_FLAGS, ...defines, '-c', source, '-o', path]);
  const elf = await readFile(path);
  const object = bpf.open(elf, elf.length, null);
  check(bpf.load(object), `load ${name}.c`);
  return {
    program: bpf.descriptorOf(bpf.findProgram(object, name)),
    put: (map, key, value) =>
      check(bpf.update(bpf.findMap(object, map), key, value, 0), `fill ${map}`),
  };
}

/** See feed.c. With no program to feed, it shows what the feeding costs. */
async function feederOf(
  frameFor: (key: number) => Buffer,
  fed?: number,
  growsAtTail = false,
): Promise<number> {
  const defines = { REQUESTS: FRAMES, SLOT_BYTES, GROWS_AT_TAIL: Number(growsAtTail) };
  const feeder = await loadSource(
    'feed',
    Object.entries(defines).map(([name, value]) => `-D${name}=${value}`),
  );
  const [random, slots, only] = [
    new Random(1),
    Buffer.alloc(FRAMES * SLOT_BYTES),
    Uint32Array.of(0),
  ];
  for (const slot of range(FRAMES)) {
    const frame = frameFor(random.below(KEYS));
    frame.copy(slots, slots.writeUInt8(frame.length, slot * SLOT_BYTES));
  }
  feeder.put('requests', only, slots);
  if (fed !== undefined) feeder.put('program', only, Uint32Array.of(fed));
  return feeder.program;
}

async function warmCeiling(): Promise<number> {
  const ceiling = await loadSource('ceiling');
  for (const key of range(KEYS)) {
    const words = new Uint32Array(Uint8Array.from(requestFor(key).subarray(-KEY_BYTES)).buffer);
    ceiling.put('values', words, Buffer.alloc(128, 'v'));
  }
  return ceiling.program;
}

/** It holds every key. The embedded switch takes the same frames, and shows what comes out. */
async function warmSwitch(folder: string): Promise<{ program: number; hits(): number }> {
  const pipeline = await pipelineIn(folder);
  const { p4info, deviceConfig } = pipeline;
  const embedded = new EmbeddedLab(pipeline);
  await embedded.configure(SETTINGS);
  const kernel = KernelProgram.load(await objectFor(folder, deviceConfig));
  const device = new KernelDevice({ p4info, p4DeviceConfig: deviceConfig }, kernel, { ports: 3 });
  const info = new P4Info(p4info);
  for (const entity of contentsOf(LAB_CONFIG).flatMap(([, entities]) => entities))
    device.write('INSERT', encodeEntity(entity, info));
  device.write('MODIFY', encodeEntity(SETTINGS, info));
  device.pipeline.publish();

  const sendToBoth = (port: number, frame: Buffer): void => {
    kernel.listenOn(LOOPBACK_INDEX, { number: port, canGrow: false });
    testRun(kernel.descriptor, frame);
    embedded.send(port, frame);
  };
  let wasHit = false;
  embedded.onOutput = (port, frame) => {
    const miss = port === Port.Backend && decodeMessage(decodeFrame(frame)?.payload ?? frame);
    const reply = miss && { ...miss, op: Op.Get | REPLY, value: Buffer.alloc(100, 'v') };
    if (reply) sendToBoth(Port.Backend, frameOf(BACKEND, CLIENT, reply));
    wasHit = !reply;
  };
  // A few keys displace others. Going round again brings those back.
  for (let hits = 0; hits < KEYS;) {
    hits = 0;
    for (const key of range(KEYS)) {
      sendToBoth(Port.Client, requestFor(key));
      hits += Number(wasHit);
    }
  }
  const events = device.pipeline.counters.get('events');
  return {
    program: kernel.descriptor,
    hits: () => Number(events?.packets[EVENTS.indexOf('hits')]),
  };
}

/** In millions of frames a second. */
async function rateOn(cpus: number, feeder: number): Promise<number> {
  const frame = requestFor(0);
  const runs = range(cpus).map(() => testRunOptions(frame, REPEATS));
  for (const result of await Promise.all(runs.map((options) => runInThread(feeder, options))))
    check(result, `feed frames of ${frame.length} bytes`);
  return sum(runs.map((options) => 1000 / options.readUInt32LE(Run.nanoseconds)));
}

/** For each load, the median rates on one CPU and on two. The loads take turns. */
export async function pipelineRates(folder = BUNDLED_BUILD): Promise<Record<string, number[]>> {
  const ours = await warmSwitch(folder);
  const notOurs = (key: number): Buffer => requestFor(key, Op.Get, { ...BACKEND, port: 53 });
  // Of other keys, since nothing here would bring a dropped one back.
  const withWrites = (key: number): Buffer =>
    key % 8 ? requestFor(key) : requestFor(KEYS + key, Op.Set);
  const loads = [
    { name: 'hits', hitRatio: 1, feeder: await feederOf(requestFor, ours.program) },
    {
      name: 'hits on one key',
      hitRatio: 1,
      feeder: await feederOf(() => requestFor(0), ours.program),
    },
    {
      name: 'hits, and a write in eight',
      hitRatio: 7 / 8,
      feeder: await feederOf(withWrites, ours.program),
    },
    { name: 'forwarded frames', hitRatio: 0, feeder: await feederOf(notOurs, ours.program) },
    {
      name: 'the ceiling',
      hitRatio: 0,
      feeder: await feederOf(requestFor, await warmCeiling(), true),
    },
    { name: 'feeding alone', hitRatio: 0, feeder: await feederOf(requestFor) },
  ];
  const rates = loads.map(() => CPU_COUNTS.map((): number[] => []));
  for (const row of range(TURNS).flatMap(() => range(loads.length))) {
    const { name, hitRatio, feeder } = loads[row];
    for (const [column, cpus] of CPU_COUNTS.entries()) {
      const before = ours.hits();
      rates[row][column].push(await rateOn(cpus, feeder));
      const hits = (ours.hits() - before) / (cpus * REPEATS);
      if (Math.abs(hits - hitRatio) > 0.01) throw new Error(`${name} had a hit ratio of ${hits}`);
    }
  }
  return Object.fromEntries(loads.map(({ name }, row) => [name, rates[row].map(median)]));
}
