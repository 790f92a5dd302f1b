import { groupBy } from '../common/table.js';
import { formatEstimate, estimate } from './interval.js';
import { conditionsOf, type Result } from './results.js';

/** The runs that differ only in their seed. Its own measurements are those of the first. */
export interface Pooled extends Result {
  runs: Result[];
  /** The same text for those that may share a table or a chart. */
  setting: string;
  /** The policy's name for a reader, which no other policy in the setting has. */
  label: string;
}

export type Measure = (run: Result) => number | undefined;

/** Tells apart two traces of one name, by counts that no policy changes. */
function namesakeCounter(): (run: Result) => number {
  const seen = new Map<string, string[]>();
  return (run) => {
    const counts = [run.requests, run.writes, run.compulsoryMisses].join();
    const known = seen.get(conditionsOf(run)) ?? [];
    seen.set(conditionsOf(run), known);
    return known.includes(counts) ? known.indexOf(counts) : known.push(counts) - 1;
  };
}

/** A run that is given twice would narrow the interval, so only the later one counts. */
export function poolSeeds(results: readonly Result[]): Pooled[] {
  const namesakeOf = namesakeCounter();
  const entries = results.map((run) => ({
    run,
    setting: [conditionsOf({ ...run, seed: 0 }), run.load?.offered.length, namesakeOf(run)].join(),
  }));
  const pooled = groupBy(entries, ({ run, setting }) =>
    JSON.stringify([setting, run.policy, run.name, run.size, run.sizeUnit]),
  ).map((group): Pooled => {
    const runs = [...new Map(group.map(({ run }) => [run.seed, run])).values()];
    return { ...runs[0], runs, setting: group[0].setting, label: runs[0].name ?? runs[0].policy };
  });
  for (const alike of groupBy(pooled, ({ setting, label }) => `${setting} ${label}`)) {
    if (alike.every(({ policy }) => policy === alike[0].policy)) continue;
    for (const one of alike) if (one.name) one.label = `${one.name} (${one.policy})`;
  }
  return pooled;
}

export function seedsOf(pooled: readonly Pooled[]): number[] {
  return [...new Set(pooled.flatMap(({ runs }) => runs.map(({ seed }) => seed)))];
}

/** What the figures of one setting are, if it has several seeds. */
export function poolingInWords(pooled: readonly Pooled[]): string[] {
  const seeds = seedsOf(pooled);
  if (seeds.length === 1) return [];
  const fewest = pooled.reduce((least, { runs }) => Math.min(least, runs.length), Infinity);
  const uneven = fewest < seeds.length ? ` (some figures have only ${fewest} of them)` : '';
  return [`means with 95% intervals over seeds ${seeds.join(', ')}${uneven}`];
}

export function formatMeasure(
  pooled: Pooled | undefined,
  measure: Measure,
  format: (value: number) => string,
): string {
  return formatEstimate(estimate(pooled?.runs ?? [], measure), format);
}
