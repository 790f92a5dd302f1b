import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { PUBLIC_TRACES, traceCacheFolder } from '../../traces/fetch.js';

/** Section 4.3.2 of the paper, with its Table 4 where that has a figure. */
export const PAPER_SIZES = [
  { ways: 4, buckets: 2 ** 12, overhead: 0.028 },
  { ways: 4, buckets: 2 ** 14, overhead: 0.0098 },
  { ways: 4, buckets: 2 ** 15, overhead: 0.0042 },
  { ways: 4, buckets: 2 ** 16, overhead: 0.0018 },
  { ways: 8, buckets: 2 ** 16, overhead: 0.00076 },
  { ways: 12, buckets: 2 ** 16, overhead: 0.00041 },
  { ways: 12, buckets: 2 ** 17, overhead: undefined },
].map((entry) => ({ ...entry, size: entry.ways * entry.buckets }));

/** The paper does not say how much of a trace it tunes on, or which values it tries. */
export const TUNING_SHARE = 0.1;
export const DECAYS = [0.75, 0.999, 0.9999, 0.99999, 0.999999, 0.9999999];

/** They need a licence, or are too large to fetch for the user. */
export const SUPPLIED_TRACES = ['CAIDA', 'S2', 'MergeP'] as const;

export interface Workload {
  name: string;
  input: readonly string[];
}

export interface Setup {
  quick?: boolean;
  /** Where to look for the ARC traces, besides the folder that `trace fetch` fills. */
  arcFolder?: string;
  supplied?: Partial<Record<(typeof SUPPLIED_TRACES)[number], readonly string[]>>;
}

/** A workload that is not at hand has no input. */
export function workloadsOf({ quick, arcFolder, supplied }: Setup): Workload[] {
  const requests = quick ? 5e6 : 50e6;
  const zipf = [0.9, 0.95, 0.99].map((skew) => ({
    name: `Zipf ${skew}`,
    input: [`zipf:${skew},keys=1600000,requests=${requests}`],
  }));
  const folders = [...(arcFolder ? [arcFolder] : []), traceCacheFolder()];
  const arc = Object.entries(PUBLIC_TRACES)
    .slice(0, quick ? 2 : undefined)
    .map(([name, { file }]) => ({
      name,
      input: folders
        .map((folder) => join(folder, file))
        .filter((path) => existsSync(path))
        .slice(0, 1),
    }));
  return [
    ...zipf,
    ...arc,
    ...SUPPLIED_TRACES.map((name) => ({ name, input: supplied?.[name] ?? [] })),
  ];
}
