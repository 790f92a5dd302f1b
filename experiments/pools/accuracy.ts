import { range, sum } from '../../common/arrays.js';
import type { Figure } from '../../common/figure.js';
import { formatCount } from '../../common/numbers.js';
import { ERROR, MEMORY, sweep } from '../figures.js';
import {
  errorOnArrival,
  flowSizes,
  type FlowSummary,
  keyOfRank,
  type Packets,
  SKEWS,
  zipfPackets,
} from '../packets.js';

export const PAPER_PACKETS = 98e6;
export const FLOWS = 1e6;
/** The average counter keeps its size when the stream and the memory shrink together. */
const SHRINK = 40;
const PACKETS = PAPER_PACKETS / SHRINK;
const KIBIBYTES = [1.25, 5, 20, 80];
/** The paper's 200 KB. */
const HEAVY_HITTER_KIBIBYTES = 5;
const HEAVY_SHARES = [1e-4, 3e-4, 1e-3, 3e-3];

/** A sketch in each of its settings, of which the most accurate counts. */
export type Variants = (bytes: number) => FlowSummary[];

export interface Comparison {
  id: string;
  title: string;
  sketches: Record<string, Variants>;
  kibibytes?: readonly number[];
  /** The title of a plot of the error on heavy hitters, if one is wanted. */
  heavyTitle?: string;
  heavyKibibytes?: number;
  /** One packet in this many is estimated. */
  stride?: number;
}

export const ACCURACY_METHOD = `${formatCount(PACKETS)} packets from ${formatCount(FLOWS)} flows, in four rows. The paper's stream is ${SHRINK} times as long, so ${HEAVY_HITTER_KIBIBYTES} KiB here stand for its 200 KB.`;

/** The paper's ARE: the mean relative error of the flows with at least `share` of the packets. */
function heavyHitterError(sketch: FlowSummary, sizes: Uint32Array, share: number): number {
  const threshold = share * sum(sizes);
  // Flows are in the order of their expected size, and at most 1 / share can be heavy.
  const heavy = range(Math.ceil(2 / share)).filter((rank) => sizes[rank] >= threshold);
  const errors = heavy.map((rank) => Math.abs(sketch.estimate(keyOfRank(rank)) / sizes[rank] - 1));
  return sum(errors) / errors.length;
}

export function figuresOn(packets: Packets, skew: number, comparison: Comparison): Figure[] {
  const { id, title, sketches, kibibytes = KIBIBYTES, heavyTitle, stride } = comparison;
  const { heavyKibibytes = HEAVY_HITTER_KIBIBYTES } = comparison;
  const filled: Record<string, FlowSummary[]> = {};
  const series = Object.entries(sketches).flatMap(([name, variantsOf]) =>
    sweep({ [name]: variantsOf }, kibibytes, (_, size) => {
      const variants = variantsOf(1024 * size);
      if (size === heavyKibibytes) filled[name] = variants;
      return Math.min(...variants.map((sketch) => errorOnArrival(sketch, packets, stride)));
    }),
  );
  const on = `Zipf ${skew}`;
  const onArrival = { id: `${id}-${skew}`, title: `${title}, ${on}`, x: MEMORY, y: ERROR, series };
  if (!heavyTitle) return [onArrival];
  const sizes = flowSizes(packets);
  const shares = HEAVY_SHARES.filter((share) => sizes[0] >= share * packets.keys.length);
  return [
    onArrival,
    {
      id: `${id}-heavy-${skew}`,
      title: `${heavyTitle} in ${heavyKibibytes} KiB, ${on}`,
      x: { label: 'Least share of the packets', log: true },
      y: { label: 'Mean relative error', log: true },
      series: sweep(filled, shares, (variants, share) =>
        Math.min(...variants.map((sketch) => heavyHitterError(sketch, sizes, share))),
      ),
    },
  ];
}

/** Each comparison, on the paper's Zipf streams. A quick run has just one, as a shorter one would shrink the counts. */
export function accuracyFigures(comparisons: readonly Comparison[], quick?: boolean): Figure[] {
  return (quick ? [1] : SKEWS).flatMap((skew) => {
    const packets = zipfPackets(skew, FLOWS, PACKETS);
    return comparisons.flatMap((comparison) => figuresOn(packets, skew, comparison));
  });
}
