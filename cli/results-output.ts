import { formatCount } from '../common/numbers.js';
import { formatTable, groupBy, percent } from '../common/table.js';
import {
  conditionsOf,
  departuresOf,
  type Result,
  type Results,
  resultsCsv,
  type Service,
} from '../simulator/results.js';
import { formatSize } from '../simulator/units.js';
import { JSON_OPTION } from './options.js';
import { print, printable, printJson } from './terminal.js';

export const OUTPUT_OPTIONS = {
  ...JSON_OPTION,
  csv: { type: 'boolean', describe: 'Print CSV', conflicts: 'json' },
} as const;

function ratioTable(
  title: string,
  results: readonly Result[],
  ratio: 'hitRatio' | 'byteHitRatio',
): string[] {
  const columns = groupBy(results, formatSize).map(([first]) => first);
  const rows = groupBy(results, (result) => result.policy).map((row) => [
    printable(row[0].policy),
    ...columns.map(({ size }) => percent(row.find((result) => result.size === size)?.[ratio])),
  ]);
  return rows.length > 0 ? [formatTable([[title, ...columns.map(formatSize)], ...rows])] : [];
}

function hitRatioTables(results: readonly Result[]): string[] {
  const inSlots = results.filter((result) => !result.sizeUnit);
  const inBytes = results.filter((result) => result.sizeUnit);
  return [
    ...ratioTable('hit ratio at slots', inSlots, 'hitRatio'),
    ...ratioTable('hit ratio at', inBytes, 'hitRatio'),
    ...ratioTable('byte hit ratio at', inBytes, 'byteHitRatio'),
  ];
}

function controlTable(results: readonly Result[]): string[] {
  const rows = results
    .filter((result) => result.rounds !== undefined)
    .map(({ policy, size, rounds = 0, controlOverhead, rankError }) => [
      printable(policy),
      formatCount(size),
      formatCount(rounds),
      percent(controlOverhead, 3),
      percent(rankError, 1),
    ]);
  const heading = ['water level', 'slots', 'rounds', 'overhead', 'rank error'];
  return rows.length > 0 ? [formatTable([heading, ...rows])] : [];
}

function loadTable(results: readonly Result[]): string[] {
  const rows = results.flatMap(({ policy, size, sizeUnit, load }) =>
    load
      ? [
          [
            printable(policy),
            formatSize({ size, sizeUnit }),
            ...[load.maxLoad, load.maxLoadUncached, load.throughput].map((figure) =>
              figure.toFixed(2),
            ),
          ],
        ]
      : [],
  );
  const size = results.some(({ sizeUnit }) => sizeUnit) ? 'size' : 'slots';
  const heading = ['backends', size, 'busiest load', 'with no cache', 'throughput, in backends'];
  return rows.length > 0 ? [formatTable([heading, ...rows])] : [];
}

function serviceTable(results: readonly Result[]): string[] {
  const rowOf = (name: string, size: string, service?: Service): string[][] => {
    if (!service) return [];
    const { capacity, throughput, dropped, latencyMs } = service;
    const times = [latencyMs.p50, latencyMs.p99, latencyMs.p999].map((ms) =>
      String(Number(ms.toPrecision(3))),
    );
    return [[name, size, ...[capacity, throughput, dropped].map(formatCount), ...times]];
  };
  const rows = [
    ...rowOf('no cache', '', results[0].serviceUncached),
    ...results.flatMap((result) =>
      rowOf(printable(result.policy), formatSize(result), result.service),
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
function pipeTables(results: readonly Result[]): string[] {
  const traffic = results[0].pipeTraffic;
  if (!traffic) return [];
  const { byPipe, recirculated, busiestPort } = traffic;
  const table = formatTable([
    ['by pipe', 'size', ...byPipe.map((_, pipe) => `pipe ${pipe}`)],
    ['reads', '', ...byPipe.map(({ requests }) => formatCount(requests))],
    ...results.map((result) => [
      printable(result.policy),
      formatSize(result),
      ...byPipe.map((_, pipe) => percent(result.pipeTraffic?.byPipe.at(pipe)?.hitRatio)),
    ]),
  ]);
  return [
    table,
    `${percent(recirculated)} of reads and writes recirculate, ${percent(busiestPort)} through the busiest recirculation port`,
  ];
}

function traceSection(results: readonly Result[]): string {
  const { trace, requests, writes, compulsoryMisses, timing, warmup, valueBytes, cacheable } =
    results[0];
  const { expiredReads } = results[0];
  const facts = [
    `${formatCount(requests)} reads`,
    ...(writes > 0 ? [`${formatCount(writes)} writes`] : []),
    `${percent(compulsoryMisses / requests)} compulsory misses`,
    ...(valueBytes === undefined
      ? []
      : [`${percent(cacheable)} cacheable at up to ${valueBytes} bytes`]),
    ...(expiredReads === undefined ? [] : [`${percent(expiredReads / requests)} expired`]),
    `${timing} timing`,
    warmup > 0 ? `after a warm-up of ${formatCount(warmup)}` : 'cold start',
    ...departuresOf(results[0]),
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
  if (style.csv) return print(resultsCsv(file.results).trimEnd());
  const traces = groupBy(file.results, conditionsOf);
  print(traces.map(traceSection).join('\n\n') || 'No runs.');
}
