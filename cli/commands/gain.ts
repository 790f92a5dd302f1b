import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Argv } from 'yargs';
import { fileError } from '../../common/errors.js';
import { replaceFile } from '../../common/files.js';
import { formatCount, parseNumber } from '../../common/numbers.js';
import { formatTable, groupBy, percent } from '../../common/table.js';
import type { Gain } from '../../experiments/gain.js';
import { stopSignal } from '../lifetime.js';
import { choiceOption, JSON_OPTION, numberOption, textOption, valueOption } from '../options.js';
import { commandName, inform, print, printJson, warn } from '../terminal.js';

const OPTIONS = {
  out: { ...textOption('The folder for the results and plots'), demandOption: true },
  target: choiceOption(
    '--target',
    'The switch (default embedded, and xdp for real stores if you are root)',
    ['embedded', 'xdp', 'bmv2'],
  ),
  writes: valueOption(
    'The share of the requests that are writes (default 0, and also 0.05 for real stores)',
    (text) => parseNumber(text, '--writes', { min: 0, max: 0.5 }),
  ),
  seconds: numberOption('--seconds', 'For each measurement (default 4)', 0.1),
  ...JSON_OPTION,
} as const;

function tablesOf({ throughput, latency, baseDelays }: Gain): string[] {
  const both = (live: string, simulated: string): string => `${live} (${simulated})`;
  const bySkew = groupBy(throughput, ({ skew }) => String(skew)).map(([cached, uncached]) => [
    String(cached.skew),
    ...[uncached, cached].map((row) => both(formatCount(row.live), formatCount(row.simulated))),
    (cached.live / uncached.live).toFixed(1),
    percent(cached.switchHitRatio, 0),
  ]);
  const byLoad = latency.map(({ side, load, rate, live, simulated }) => [
    side,
    percent(load, 0),
    formatCount(rate),
    ...(['mean', 'p50', 'p99'] as const).map((rank) =>
      both(live[rank].toFixed(2), simulated?.[rank].toFixed(2) ?? 'overloaded'),
    ),
  ]);
  return [
    formatTable([['requests a second, by skew', 'no cache', 'cache', 'gain', 'hits'], ...bySkew]),
    formatTable([['latency in ms', 'load', 'a second', 'mean', 'p50', 'p99'], ...byLoad]),
    `The simulator’s figures are in brackets. It was given base delays of ${baseDelays.hitDelayMs} and ${baseDelays.missDelayMs} ms.`,
  ];
}

export function gain(parser: Argv): void {
  parser.command(
    'gain',
    'Measure what the cache gains for real stores, and for a rack of limited backends',
    OPTIONS,
    async (given) => {
      const { out, target = 'embedded', writes = 0, seconds = 4 } = given;
      const { measureGain, methodOf } = await import('../../experiments/gain.js');
      const relief = await import('../../experiments/relief.js');
      const { writeReport } = await import('../../web/server/page.js');
      await mkdir(out, { recursive: true }).catch((error: unknown) => {
        throw fileError(error, 'write', out);
      });
      const options = {
        target,
        writes,
        seconds,
        signal: stopSignal(),
        onStep: inform,
        onWarning: warn,
      };
      const real = {
        ...options,
        target: given.target ?? (relief.mayUseXdp() ? 'xdp' : target),
      } as const;
      const stores = await relief.measureRelief(real);
      const ofStores =
        stores.length > 0 ? [relief.reliefMethod(real), relief.reliefTable(stores)] : [];
      const measured = await measureGain(options);
      const { file, ...figures } = measured;
      const [results, report] = ['results.json', 'report.html'].map((name) => join(out, name));
      await replaceFile(results, [JSON.stringify(file)]);
      await writeReport(report, { figures: file.figures });
      const where = `The plots are in ${report}, or run: ${commandName()} dashboard ${results}`;
      if (given.json) printJson({ ...figures, stores });
      else print([...ofStores, methodOf(options), ...tablesOf(measured), where].join('\n\n'));
    },
  );
}
