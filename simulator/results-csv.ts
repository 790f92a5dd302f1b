import { type Cell, toCsv } from '../common/csv.js';
import { estimate } from './interval.js';
import type { Result } from './results.js';
import type { Pooled } from './seeds.js';

const CSV_COLUMNS = [
  'trace',
  'policy',
  'size',
  'requests',
  'hits',
  'hitRatio',
  'writes',
  'compulsoryMisses',
  'rounds',
  'controlOverhead',
  'rankError',
  'timing',
  'seed',
  'warmup',
] as const;

/** Each is left out unless some result has it. They come last, so that no other column moves. */
const LATER_COLUMNS = [
  'sizeUnit',
  'byteHitRatio',
  'onWrite',
  'expiredReads',
  'sample',
  'limit',
] as const;

const SERVICE_COLUMNS = ['rate', 'serviceRate'].concat(
  ['', 'Uncached'].flatMap((side) =>
    ['capacity', 'answered', 'p50Ms', 'p99Ms', 'p999Ms'].map((column) => column + side),
  ),
);

function serviceCells({ queueing, service, serviceUncached }: Result): (number | undefined)[] {
  const cells = [service, serviceUncached].flatMap((side) => [
    side?.capacity,
    side?.throughput,
    ...(['p50', 'p99', 'p999'] as const).map((rank) => side?.latencyMs[rank]),
  ]);
  return [queueing?.rate, queueing?.serviceRate, ...cells];
}

/** With several seeds, each of these gains a column for half the width of its 95% interval. */
const WITH_MARGIN = /Ratio$|^(control|rank|maxLoad|throughput|capacity|answered|p\d)/;

/** A row for each size of each policy, with the means of its seeds. */
export function resultsCsv(pooled: readonly Pooled[]): string {
  const [heading, cellsOf] = layoutFor(pooled);
  const hasSeeds = pooled.some(({ runs }) => runs.length > 1);
  const measured = heading.filter((column) => WITH_MARGIN.test(column));
  const rows = pooled.map(({ runs }) => {
    const cells = runs.map(cellsOf);
    const estimates = heading.map((_, at) =>
      estimate(cells, (row) => (typeof row[at] === 'number' ? row[at] : undefined)),
    );
    const means = heading.map((column, at) =>
      column === 'seed'
        ? runs.map(({ seed }) => seed).join(' ')
        : (estimates[at]?.mean ?? cells[0][at]),
    );
    const margins = measured.map((column) => estimates[heading.indexOf(column)]?.margin);
    return hasSeeds ? [...means, runs.length, ...margins] : means;
  });
  const added = hasSeeds ? ['runs', ...measured.map((column) => `${column}Ci95`)] : [];
  return toCsv([[...heading, ...added], ...rows]);
}

function layoutFor(results: readonly Result[]): [string[], (row: Result) => Cell[]] {
  const present = <Column extends keyof Result>(columns: readonly Column[]): Column[] =>
    columns.filter((column) => results.some((row) => row[column] !== undefined));
  const loads = results.some(({ load }) => load)
    ? (['maxLoad', 'maxLoadUncached', 'throughput'] as const)
    : [];
  const columns = [...CSV_COLUMNS, ...present(['valueBytes', 'cacheable'])];
  const later = present(LATER_COLUMNS);
  const piped = results.some(({ pipes }) => pipes);
  const queued = results.some(({ service }) => service);
  const defaults: Partial<Record<string, string>> = { sizeUnit: 'slots', onWrite: 'invalidate' };
  const names = present(['name', 'parameters', 'digest']);
  const backends = loads.length > 0 ? ['backends'] : [];
  return [
    [
      ...columns,
      ...loads,
      ...later,
      ...(piped ? ['pipes', 'clients', 'recirculated', 'busiestPort'] : []),
      ...(queued ? SERVICE_COLUMNS : []),
      ...names,
      ...backends,
    ],
    (row) => [
      ...columns.map((column) => row[column]),
      ...loads.map((column) => row.load?.[column]),
      ...later.map((column) => row[column] ?? defaults[column]),
      ...(piped
        ? [
            row.pipes?.join(),
            row.clients?.join(),
            row.pipeTraffic?.recirculated,
            row.pipeTraffic?.busiestPort,
          ]
        : []),
      ...(queued ? serviceCells(row) : []),
      ...names.map((column) => row[column]),
      ...backends.map(() => row.load?.offered.length),
    ],
  ];
}
