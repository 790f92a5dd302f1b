import { mix32, Random } from '../sketches/random.js';
import { ZipfSampler } from '../traces/zipf.js';

/** The exponents of the Counter Pools paper. */
export const SKEWS = [0.6, 1, 1.4];

/** Stands in for a backbone capture: independent packets, whose flows' sizes follow Zipf's law. */
export interface Packets {
  flows: number;
  /** Each packet's flow, from 0 for the largest. */
  ranks: Int32Array;
  /** Each packet's key, which is `keyOfRank` of its flow. */
  keys: Int32Array;
  /** Lengths in bytes; absent where each packet counts 1. */
  weights?: Uint16Array;
}

export interface FlowSummary {
  add(key: number, weight: number): void;
  estimate(key: number): number;
}

/** A scrambled key of 31 bits, so that V8 passes it as an integer. Each rank has its own. */
export function keyOfRank(rank: number): number {
  let key = mix32(rank + 1);
  while (key < 0) key = mix32(key);
  return key;
}

export function zipfPackets(skew: number, flows: number, count: number): Packets {
  const [random, sampler] = [new Random(2), new ZipfSampler(flows, skew)];
  const ranks = new Int32Array(count).map(() => sampler.draw(random));
  return { flows, ranks, keys: ranks.map(keyOfRank) };
}

export function withLengths(packets: Packets): Required<Packets> {
  const random = new Random(3);
  const weights = new Uint16Array(packets.keys.length).map(() => 40 + random.below(1461));
  return { ...packets, weights };
}

export function feed(summary: Pick<FlowSummary, 'add'>, { keys, weights }: Packets): void {
  for (let at = 0; at < keys.length; at++) summary.add(keys[at], weights ? weights[at] : 1);
}

/**
 * The papers' NRMSE: the root mean square error as packets arrive, over the packets' number.
 * Every packet is added, and one in `stride` is estimated.
 */
export function errorOnArrival(summary: FlowSummary, packets: Packets, stride = 1): number {
  const { flows, ranks, keys, weights } = packets;
  const truth = new Float64Array(flows);
  let squares = 0;
  for (let at = 0; at < keys.length; at++) {
    const weight = weights ? weights[at] : 1;
    summary.add(keys[at], weight);
    truth[ranks[at]] += weight;
    if (at % stride === 0) squares += (summary.estimate(keys[at]) - truth[ranks[at]]) ** 2;
  }
  return Math.sqrt(squares / Math.ceil(keys.length / stride)) / keys.length;
}

/** Packets by flow. */
export function flowSizes({ flows, ranks }: Packets): Uint32Array {
  const sizes = new Uint32Array(flows);
  for (let at = 0; at < ranks.length; at++) sizes[ranks[at]]++;
  return sizes;
}
