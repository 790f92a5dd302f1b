import { formatCount } from '../common/numbers.js';
import { formatTable, groupBy, percent } from '../common/table.js';
import { conditionsOf, type Result, type Results, resultsCsv } from '../simulator/results.js';
import { JSON_OPTION } from './options.js';
import { print, printable, printJson } from './terminal.js';

export const OUTPUT_OPTIONS = {
  ...JSON_OPTION,
  csv: { type: 'boolean', describe: 'Print CSV', conflicts: 'json' },
} as const;

function hitRatioTable(results: readonly Result[]): string {
  const sizes = [...new Set(results.map((result) => result.size))];
  const rows = groupBy(results, (result) => result.policy).map((row) => [
    printable(row[0].policy),
    ...sizes.map((size) => percent(row.find((result) => result.size === size)?.hitRatio)),
  ]);
  return formatTable([['hit ratio at slots', ...sizes.map(formatCount)], ...rows]);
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
  const rows = results.flatMap(({ policy, size, load }) =>
    load
      ? [
          [
            printable(policy),
            formatCount(size),
            ...[load.maxLoad, load.maxLoadUncached, load.throughput].map((figure) =>
              figure.toFixed(2),
            ),
          ],
        ]
      : [],
  );
  const heading = ['backends', 'slots', 'busiest load', 'with no cache', 'throughput, in backends'];
  return rows.length > 0 ? [formatTable([heading, ...rows])] : [];
}

function traceSection(results: readonly Result[]): string {
  const { trace, requests, writes, compulsoryMisses, timing, warmup, valueBytes, cacheable } =
    results[0];
  const facts = [
    `${formatCount(requests)} reads`,
    ...(writes > 0 ? [`${formatCount(writes)} writes`] : []),
    `${percent(compulsoryMisses / requests)} compulsory misses`,
    ...(valueBytes === undefined
      ? []
      : [`${percent(cacheable)} cacheable at up to ${valueBytes} bytes`]),
    `${timing} timing`,
    warmup > 0 ? `after a warm-up of ${formatCount(warmup)}` : 'cold start',
  ];
  const heading = `${printable(trace)}\n${facts.join(', ')}`;
  return [heading, hitRatioTable(results), ...controlTable(results), ...loadTable(results)].join(
    '\n\n',
  );
}

export function printResults(file: Results, style: { json?: boolean; csv?: boolean }): void {
  if (style.json) return printJson(file);
  if (style.csv) return print(resultsCsv(file.results).trimEnd());
  const traces = groupBy(file.results, conditionsOf);
  print(traces.map(traceSection).join('\n\n') || 'No runs.');
}
