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

export type PaperSize = (typeof PAPER_SIZES)[0];

/** They need a licence, or are too large to fetch for the user. */
export const SUPPLIED_TRACES = ['CAIDA', 'S2', 'MergeP'] as const;

export interface Workload {
  name: string;
  /** Empty if the trace is not at hand. */
  input: readonly string[];
}

export interface Setup {
  quick?: boolean;
  /** The paper has 50 M. The default is fewer, since every value of c plays them all. */
  zipfRequests?: number;
  /** Where to look for the ARC traces, besides the folder that `trace fetch` fills. */
  arcFolder?: string;
  supplied?: Partial<Record<(typeof SUPPLIED_TRACES)[number], readonly string[]>>;
}

export function sizesOf({ quick }: Setup): PaperSize[] {
  return PAPER_SIZES.slice(0, quick ? 4 : undefined);
}

export function arcWorkloads({ quick, arcFolder }: Setup): Workload[] {
  const folders = [...(arcFolder ? [arcFolder] : []), traceCacheFolder()];
  return Object.entries(PUBLIC_TRACES)
    .slice(0, quick ? 2 : undefined)
    .map(([name, { file }]) => ({
      name,
      input: folders
        .map((folder) => join(folder, file))
        .filter((path) => existsSync(path))
        .slice(0, 1),
    }));
}

export function workloadsOf(setup: Setup): Workload[] {
  const { quick, supplied, zipfRequests: requests = quick ? 2e6 : 20e6 } = setup;
  const zipf = [0.9, 0.95, 0.99].map((skew) => ({
    name: `Zipf ${skew}`,
    input: [`zipf:${skew},keys=1600000,requests=${requests}`],
  }));
  return [
    ...zipf,
    ...arcWorkloads(setup),
    ...SUPPLIED_TRACES.map((name) => ({ name, input: supplied?.[name] ?? [] })),
  ];
}
