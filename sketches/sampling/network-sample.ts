import { checkType } from '../../common/arguments.js';
import { InputError } from '../../common/errors.js';
import { checkNumber } from '../../common/numbers.js';
import { checkSeed, shown } from '../checks.js';
import { hashKey, type Key } from '../hash.js';
import { QMax } from '../qmax/qmax.js';
import { capacityFor, type QMaxOptions } from '../qmax/settings.js';
import type { Estimate } from './priority-sample.js';

const FRACTION = { min: 0, max: 1 };

/** Plain data, so that a node can send it as JSON. */
export interface NodeReport<Flow> {
  seed: number;
  /** The node reports every packet that it saw whose hash is above this. */
  threshold: number;
  packets: { hash: number; flow: Flow }[];
}

/**
 * One node's part in network-wide heavy hitters (Ben Basat, Einziger, Feibish, Moraney and Raz).
 * Every node hashes a packet alike, so one that crosses several nodes counts once.
 */
export class NetworkSample<Flow extends string | number> {
  private readonly packets: QMax<Flow>;
  private readonly seed: number;

  constructor(
    private readonly size: number,
    options: QMaxOptions = {},
  ) {
    capacityFor(size, options);
    this.packets = new QMax(size + 1, options);
    this.seed = options.seed ?? 1;
  }

  /** @param packetId The same at every node, and different for every packet. */
  add(packetId: Key, flow: Flow): void {
    // Any other would not come through JSON, or would not be equal to itself at another node.
    if (typeof flow !== 'string' && !Number.isFinite(flow))
      throw new InputError(`a flow must be a string or a finite number, not ${shown(flow)}`);
    const [high, low] = [hashKey(packetId, this.seed) >>> 0, hashKey(packetId, ~this.seed) >>> 12];
    this.packets.add((high * 2 ** 20 + low + 0.5) / 2 ** 52, flow);
  }

  report(): NodeReport<Flow> {
    const top = this.packets.top();
    const packets = top.slice(0, this.size).map(({ value, item }) => ({ hash: value, flow: item }));
    return { seed: this.seed, threshold: top.at(this.size)?.value ?? 0, packets };
  }
}

function checkReport(report: NodeReport<unknown>): void {
  checkType(report, 'object', 'a report');
  checkType(report.packets, 'array', 'the list of packets that `report()` gives');
  checkSeed(report.seed);
  checkNumber(report.threshold, 'a report’s threshold', FRACTION);
  for (const packet of report.packets) {
    checkType(packet, 'object', 'a report’s packet');
    checkNumber(packet.hash, 'a packet’s hash', FRACTION);
  }
}

/** The flows with at least `share` of all distinct packets, largest first. */
export function networkHeavyHitters<Flow>(
  reports: readonly NodeReport<Flow>[],
  share: number,
): Estimate<Flow>[] {
  checkNumber(share, 'the share', FRACTION);
  checkType(reports, 'array', 'the reports');
  for (const report of reports) checkReport(report);
  if (reports.some(({ seed }) => seed !== reports[0].seed))
    throw new InputError('the nodes must all use one seed');
  const threshold = Math.max(0, ...reports.map((report) => report.threshold));
  const sampled = new Map<number, Flow>();
  for (const { hash, flow } of reports.flatMap(({ packets }) => packets))
    if (hash > threshold) sampled.set(hash, flow);
  const counts = new Map<Flow, number>();
  for (const flow of sampled.values()) counts.set(flow, (counts.get(flow) ?? 0) + 1);
  return [...counts]
    .filter(([, count]) => count >= share * sampled.size)
    .map(([item, count]) => ({ item, estimate: count / (1 - threshold) }))
    .sort((a, b) => b.estimate - a.estimate);
}
