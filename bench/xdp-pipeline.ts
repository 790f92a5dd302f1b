import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { median, range } from '../common/arrays.js';
import { PACKAGE_ROOT } from '../common/package.js';
import { runTool } from '../common/tools.js';
import { BACKEND, CLIENT, frameOf, LAB_CONFIG, Port } from '../conformance/network.js';
import { contentsOf, EVENTS, settingsEntry } from '../controlplane/controller/entries.js';
import { GhostPlan } from '../controlplane/maintenance/ghost-plan.js';
import { encodeEntity } from '../controlplane/p4runtime/entities.js';
import { P4Info } from '../controlplane/p4runtime/p4info.js';
import { decodeFrame } from '../p4/frames.js';
import { BUNDLED_BUILD } from '../p4/program.js';
import { decodeMessage, Op, REPLY } from '../p4/wire.js';
import { Random } from '../sketches/random.js';
import { KernelDevice } from '../softswitch/xdp/kernel-device.js';
import { KernelProgram, LOOPBACK_INDEX, testRun } from '../softswitch/xdp/kernel-program.js';
import { bpf, check } from '../softswitch/xdp/libbpf.js';
import { CLANG_FLAGS, findClang, objectFor } from '../softswitch/xdp/object.js';
import { WORK } from './harness.js';
import { EmbeddedLab, pipelineIn } from './lab.js';

const GEOMETRY = { ways: 4, buckets: 2 ** 16 };
const SETTINGS = settingsEntry(
  { ...new GhostPlan(GEOMETRY).initial, roundMisses: 2 ** 31 },
  GEOMETRY,
  1,
);
const READS = 2 ** 17;
const TURNS = 5;

/** See feed.c. With no program to feed, it shows what the feeding costs. */
async function feederFor(reads: readonly Buffer[], kernel?: KernelProgram): Promise<number> {
  const [source, path] = [join(PACKAGE_ROOT, 'bench/feed.c'), join(WORK, 'feed.o')];
  const flags = [...CLANG_FLAGS, `-DREQUESTS=${reads.length}`, '-c', source, '-o', path];
  await runTool(findClang() ?? 'clang', flags);
  const elf = await readFile(path);
  const object = bpf.open(elf, elf.length, null);
  check(bpf.load(object), 'load feed.c');
  const fill = (map: string, value: ArrayBufferView): number =>
    check(bpf.update(bpf.findMap(object, map), [0], value, 0), `fill ${map}`);
  fill('requests', Buffer.concat([Buffer.alloc(4), ...reads]));
  if (kernel) fill('program', Uint32Array.of(kernel.descriptor));
  return bpf.descriptorOf(bpf.findProgram(object, 'feed'));
}

/** Nanoseconds for a hit in each translation, as medians. They hold the same keys, and take turns. */
export async function timeHits(keys: number): Promise<{ embedded: number; xdp: number }> {
  const pipeline = await pipelineIn();
  const { p4info, deviceConfig } = pipeline;
  const embedded = new EmbeddedLab(pipeline);
  await embedded.configure(SETTINGS);
  const kernel = KernelProgram.load(await objectFor(BUNDLED_BUILD, deviceConfig));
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
  const requests = range(keys).map((id) =>
    frameOf(CLIENT, BACKEND, { op: Op.Get, id, key: Buffer.from(`key:${id}`) }),
  );
  // A few keys displace others. Going round again brings those back.
  for (let hits = 0; hits < keys;) {
    hits = 0;
    for (const request of requests) {
      sendToBoth(Port.Client, request);
      hits += Number(wasHit);
    }
  }

  const random = new Random(1);
  const reads = range(READS).map(() => Buffer.from(requests[random.below(keys)]));
  const hitCounts = (): number[] =>
    [embedded.device, device].map(({ pipeline: { counters } }) =>
      Number(counters.get('events')?.packets[EVENTS.indexOf('hits')]),
    );
  const [feeder, idleFeeder] = [await feederFor(reads, kernel), await feederFor(reads)];
  const before = hitCounts();
  embedded.onOutput = () => undefined;
  const turns = range(TURNS).map(() => {
    const start = performance.now();
    for (const frame of reads) embedded.send(Port.Client, frame);
    return [
      1e6 * (performance.now() - start),
      READS * (testRun(feeder, reads[0], READS) - testRun(idleFeeder, reads[0], READS)),
    ];
  });
  if (hitCounts().some((count, at) => count - before[at] !== TURNS * READS))
    throw new Error('some of the timed reads missed');
  const [inNode, inKernel] = [0, 1].map((at) => median(turns.map((turn) => turn[at])) / READS);
  return { embedded: inNode, xdp: inKernel };
}
