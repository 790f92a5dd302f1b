import { once } from 'node:events';
import { median, range } from '../common/arrays.js';
import { formatCount } from '../common/numbers.js';
import { findTool } from '../common/tools.js';
import { BACKEND, CLIENT, Port } from '../test/rigs/conformance/network.js';
import type { LabSwitch } from '../test/rigs/conformance/play.js';
import { settingsEntry } from '../controlplane/controller/entries.js';
import { GhostPlan } from '../controlplane/maintenance/ghost-plan.js';
import { deploy } from '../deploy/deployment.js';
import type { Notice } from '../deploy/service.js';
import { CacheClient } from '../kv/client/client.js';
import { syntheticValue } from '../kv/stores/synthetic.js';
import { decodeFrame, encodeFrame } from '../p4/frames.js';
import { decodeMessage, encodeMessage, Op, REPLY } from '../p4/wire.js';
import { readTrace } from '../traces/read.js';
import { startBmv2Lab } from '../test/rigs/conformance/bmv2-lab.js';
import { printTable, skip, target } from './harness.js';
import { EmbeddedLab, pipelineIn } from '../test/rigs/conformance/lab.js';

const GEOMETRY = { ways: 4, buckets: 1024 };
const SETTINGS = settingsEntry(
  { ...new GhostPlan(GEOMETRY).initial, roundMisses: 2 ** 31 },
  GEOMETRY,
  1,
);
const WINDOW = 48;

type Traffic = [port: number, frame: Buffer][];

/** Zipf reads, with a reply for each that misses. */
async function recordTraffic(): Promise<Traffic> {
  const lab = new EmbeddedLab(await pipelineIn());
  await lab.configure(SETTINGS);
  const traffic: Traffic = [];
  const send = (port: number, frame: Buffer): void => {
    traffic.push([port, frame]);
    lab.send(port, frame);
  };
  lab.onOutput = (port, frame) => {
    const miss = port === Port.Backend && decodeMessage(decodeFrame(frame)?.payload ?? frame);
    if (!miss) return;
    const payload = encodeMessage({
      ...miss,
      op: Op.Get | REPLY,
      value: syntheticValue(miss.key, 0),
    });
    send(Port.Backend, encodeFrame({ from: BACKEND, to: CLIENT, payload }));
  };
  for await (const { key } of readTrace('zipf:0.99,keys=100000,requests=40000')) {
    const payload = encodeMessage({ op: Op.Get, id: 0, key: Buffer.from(key) });
    send(Port.Client, encodeFrame({ from: CLIENT, to: BACKEND, payload }));
  }
  return traffic;
}

/** Each packet in gives one out, which frees a place in the window. */
async function packetRate(lab: LabSwitch, traffic: Traffic): Promise<number> {
  await lab.configure(SETTINGS);
  let outstanding = 0;
  let wake = (): void => undefined;
  lab.onOutput = () => {
    outstanding--;
    wake();
  };
  const output = (): Promise<void> => new Promise((resolve) => (wake = resolve));
  const start = performance.now();
  for (const [port, frame] of traffic) {
    while (outstanding === WINDOW) await output();
    outstanding++;
    lab.send(port, frame);
  }
  while (outstanding > 0) await output();
  const seconds = (performance.now() - start) / 1000;
  await lab.close();
  return traffic.length / seconds;
}

/** Medians, of one request at a time. */
async function latencies(name: 'embedded' | 'bmv2'): Promise<string[]> {
  const deployment = await deploy({ target: name, stores: ['synthetic:'], size: 1024 });
  const client = await CacheClient.connect(deployment.cache);
  const times = { switch: [] as number[], backend: [] as number[], round: [] as number[] };
  let round: Promise<unknown> | undefined;
  deployment.controller.on('notice', (notice: Notice) => {
    if (notice.kind !== 'round') return;
    if (notice.running)
      round = new Promise(setImmediate).then(() => once(deployment.controller, 'notice'));
    else times.round.push(notice.milliseconds ?? NaN);
  });
  try {
    for (const request of range(30_000)) {
      await round;
      const start = performance.now();
      const { servedBy } = await client.get(request % 4 === 0 ? 'hot' : `cold ${request}`);
      times[servedBy].push(1000 * (performance.now() - start));
    }
  } finally {
    client.close();
    await deployment.stop();
  }
  return [
    name,
    `${median(times.switch).toFixed(0)} µs`,
    `${median(times.backend).toFixed(0)} µs`,
    `${median(times.round).toFixed(1)} ms`,
  ];
}

export async function run(): Promise<void> {
  const traffic = await recordTraffic();
  const pipeline = await pipelineIn();
  const rates: number[] = [];
  for (let turn = 0; turn < 5; turn++)
    rates.push(await packetRate(new EmbeddedLab(pipeline), traffic));
  console.log(`embedded pipeline: ${formatCount(median(rates))} packets a second`);
  const hasBmv2 = findTool('simple_switch_grpc') !== undefined;
  if (hasBmv2) {
    const rate = await packetRate(await startBmv2Lab(pipeline), traffic);
    console.log(`BMv2, fed over gRPC: ${formatCount(rate)} packets a second`);
    target('times BMv2’s rate', median(rates) / rate, { atLeast: 10 });
  } else skip('the race with BMv2', 'simple_switch_grpc on PATH');

  const rows = [await latencies('embedded')];
  if (hasBmv2 && process.getuid?.() === 0) rows.push(await latencies('bmv2'));
  else skip('BMv2’s latency', 'simple_switch_grpc, and root');
  console.log();
  printTable([['deployed', 'hit', 'miss', 'round'], ...rows]);
}
