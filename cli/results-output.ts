import { formatCount } from '../common/numbers.js';
import { formatTable, groupBy, percent } from '../common/table.js';
import { estimate } from '../simulator/interval.js';
import { departuresOf, type Results } from '../simulator/results.js';
import { resultsCsv } from '../simulator/results-csv.js';
import {
  formatMeasure,
  type Measure,
  type Pooled,
  poolingInWords,
  poolSeeds,
} from '../simulator/seeds.js';
import { formatSize } from '../simulator/units.js';
import { JSON_OPTION } from './options.js';
import { print, printable, printJson, warn } from './terminal.js';

export const OUTPUT_OPTIONS = {
  ...JSON_OPTION,
  csv: { type: 'boolean', describe: 'Print CSV', conflicts: 'json' },
} as const;

function ratioTable(
  title: string,
  results: readonly Pooled[],
  ratio: 'hitRatio' | 'byteHitRatio',
): string[] {
  const columns = groupBy(results, formatSize).map(([first]) => first);
  const rows = groupBy(results, (result) => result.label).map((row) => [
    printable(row[0].label),
    ...columns.map(({ size }) =>
      formatMeasure(
        row.find((result) => result.size === size),
        (run) => run[ratio],
        percent,
      ),
    ),
  ]);
  return rows.length > 0 ? [formatTable([[title, ...columns.map(formatSize)], ...rows])] : [];
}

/** For what describes the trace, and needs no interval. */
function meanOf({ runs }: Pooled, measure: Measure): number {
  return estimate(runs, measure)?.mean ?? 0;
}

function hitRatioTables(results: readonly Pooled[]): string[] {
  const inSlots = results.filter((result) => !result.sizeUnit);
  const inBytes = results.filter((result) => result.sizeUnit);
  return [
    ...ratioTable('hit ratio at slots', inSlots, 'hitRatio'),
    ...ratioTable('hit ratio at', inBytes, 'hitRatio'),
    ...ratioTable('byte hit ratio at', inBytes, 'byteHitRatio'),
  ];
}

function controlTable(results: readonly Pooled[]): string[] {
  const rows = results
    .filter((result) => result.rounds !== undefined)
    .map((result) => [
      printable(result.label),
      formatCount(result.size),
      formatMeasure(result, (run) => run.rounds, formatCount),
      formatMeasure(
        result,
        (run) => run.controlOverhead,
        (share) => percent(share, 3),
      ),
      formatMeasure(
        result,
        (run) => run.rankError,
        (share) => percent(share, 1),
      ),
    ]);
  const heading = ['water level', 'slots', 'rounds', 'overhead', 'rank error'];
  return rows.length > 0 ? [formatTable([heading, ...rows])] : [];
}

function loadTable(results: readonly Pooled[]): string[] {
  const rows = results
    .filter(({ load }) => load)
    .map((result) => [
      printable(result.label),
      formatSize(result),
      ...(['maxLoad', 'maxLoadUncached', 'throughput'] as const).map((name) =>
        formatMeasure(
          result,
          ({ load }) => load?.[name],
          (figure) => figure.toFixed(2),
        ),
      ),
    ]);
  const size = results.some(({ sizeUnit }) => sizeUnit) ? 'size' : 'slots';
  const heading = ['backends', size, 'busiest load', 'with no cache', 'throughput, in backends'];
  return rows.length > 0 ? [formatTable([heading, ...rows])] : [];
}

function serviceTable(results: readonly Pooled[]): string[] {
  const rowOf = (
    name: string,
    size: string,
    result: Pooled,
    side: 'service' | 'serviceUncached',
  ): string[][] => {
    const counts = (['capacity', 'throughput', 'dropped'] as const).map((count) =>
      formatMeasure(result, (run) => run[side]?.[count], formatCount),
    );
    const times = (['p50', 'p99', 'p999'] as const).map((rank) =>
      formatMeasure(
        result,
        (run) => run[side]?.latencyMs[rank],
        (ms) => String(Number(ms.toPrecision(3))),
      ),
    );
    return result[side] ? [[name, size, ...counts, ...times]] : [];
  };
  const rows = [
    ...rowOf('no cache', '', results[0], 'serviceUncached'),
    ...results.flatMap((result) =>
      rowOf(printable(result.label), formatSize(result), result, 'service'),
    ),
  ];
  const heading = [
    'queues',
    'size',
    'capacity',
    'throughput',
    'dropped',
    'p50, ms',
    'p99',
    'p99.9',
  ];
  return rows.length > 0 ? [formatTable([heading, ...rows])] : [];
}

/** The traffic is the same for every policy and size; only the hits differ. */
function pipeTables(results: readonly Pooled[]): string[] {
  const [first] = results;
  const pipes = first.pipeTraffic?.byPipe.map((_, pipe) => pipe);
  if (!pipes) return [];
  const [recirculated, busiestPort] = (['recirculated', 'busiestPort'] as const).map((share) =>
    formatMeasure(first, (run) => run.pipeTraffic?.[share], percent),
  );
  const table = formatTable([
    ['by pipe', 'size', ...pipes.map((pipe) => `pipe ${pipe}`)],
    [
      'reads',
      '',
      ...pipes.map((pipe) =>
        formatCount(meanOf(first, (run) => run.pipeTraffic?.byPipe.at(pipe)?.requests)),
      ),
    ],
    ...results.map((result) => [
      printable(result.label),
      formatSize(result),
      ...pipes.map((pipe) =>
        formatMeasure(result, (run) => run.pipeTraffic?.byPipe.at(pipe)?.hitRatio, percent),
      ),
    ]),
  ]);
  return [
    table,
    `${recirculated} of reads and writes recirculate, ${busiestPort} through the busiest recirculation port`,
  ];
}

function traceSection(results: readonly Pooled[]): string {
  const { trace, timing, warmup, valueBytes, expiry, load } = results[0];
  const [requests, writes, compulsoryMisses, cacheable, expiredReads] = (
    ['requests', 'writes', 'compulsoryMisses', 'cacheable', 'expiredReads'] as const
  ).map((name) => meanOf(results[0], (run) => run[name]));
  const facts = [
    `${formatCount(requests)} reads`,
    ...(writes > 0 ? [`${formatCount(writes)} writes`] : []),
    `${percent(compulsoryMisses / requests)} compulsory misses`,
    ...(valueBytes === undefined
      ? []
      : [`${percent(cacheable)} cacheable at up to ${valueBytes} bytes`]),
    ...(expiry ? [`${percent(expiredReads / requests)} expired`] : []),
    `${timing} timing`,
    warmup > 0 ? `after a warm-up of ${formatCount(warmup)}` : 'cold start',
    ...departuresOf(results[0]),
    ...(load ? [`${load.offered.length} backends`] : []),
    ...poolingInWords(results),
  ];
  const heading = `${printable(trace)}\n${printable(facts.join(', '))}`;
  return [
    heading,
    ...hitRatioTables(results),
    ...controlTable(results),
    ...loadTable(results),
    ...serviceTable(results),
    ...pipeTables(results),
  ].join('\n\n');
}

export function printResults(file: Results, style: { json?: boolean; csv?: boolean }): void {
  if (style.json) return printJson(file);
  const pooled = poolSeeds(file.results);
  const repeats = file.results.length - pooled.flatMap(({ runs }) => runs).length;
  if (repeats > 0)
    warn(`${repeats} of the runs came again with the same seed; only the later counts`);
  if (style.csv) return print(resultsCsv(pooled).trimEnd());
  const traces = groupBy(pooled, ({ setting }) => setting);
  print(traces.map(traceSection).join('\n\n') || 'No runs.');
}
