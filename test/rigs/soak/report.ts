import { sum } from '../../../common/arrays.js';
import { quote } from '../../../common/errors.js';
import { formatCount } from '../../../common/numbers.js';
import { formatTable } from '../../../common/table.js';
import type { FaultRecord } from './faults/fault.js';
import type { Breach, Operation } from './operations.js';
import type { Run } from './run.js';
import { Tally } from './tally.js';

const NEARBY_MS = 5000;
const MAX_FAULTS_SHOWN = 8;

function seconds(milliseconds: number): string {
  return Number.isFinite(milliseconds) ? (milliseconds / 1000).toFixed(4) : '-';
}

function describe(operation: Operation): string[] {
  const { client, kind, key } = operation;
  if (operation.kind === 'get') {
    const { value, outcome = 'pending', isHit } = operation.answer ?? {};
    const found = value === undefined ? outcome : `${quote(value)}, ${value.length} bytes`;
    return [client, `get ${key}`, isHit ? `${found}, from the switch` : found];
  }
  if (operation.kind === 'incr') {
    const { step, sum: total, outcome = 'pending' } = operation;
    const result = total === undefined ? outcome : `${total}, or ${total.toString(4)} in base 4`;
    return [client, `incr ${key} by 4^${step.toString(4).length - 1}`, result];
  }
  if (kind === 'loss') return [client, `no ${key}`, ''];
  const { serial, outcome = 'pending', overAt, end } = operation;
  const over = Number.isFinite(overAt) && overAt > end ? `, over at ${seconds(overAt)}` : '';
  return [client, `${kind} ${key}#${serial}`, outcome + over];
}

/** The operations that show a breach and the faults around them, in order of their start. */
export function formatEvidence({ evidence }: Breach, faults: readonly FaultRecord[]): string {
  const from = Math.min(...evidence.map(({ start }) => start)) - NEARBY_MS;
  const nearby = faults.filter(({ end }) => evidence.length === 0 || end >= from);
  const events = [
    ...evidence.map((operation) => ({ ...operation, cells: describe(operation) })),
    ...nearby
      .slice(-MAX_FAULTS_SHOWN)
      .map((at) => ({ ...at, cells: ['FAULT', at.kind, at.place] })),
  ];
  const rows = events
    .sort((one, other) => one.start - other.start)
    .map(({ start, end, cells }) => [seconds(start), seconds(end), ...cells]);
  return formatTable([['start (s)', 'end (s)', 'who', 'what', 'outcome'], ...rows], Infinity);
}

function countsOf({ recorder, faults, refusals }: Run): Map<string, number>[] {
  const kinds = new Tally();
  for (const { kind } of faults) kinds.add(kind);
  const section = (title: string, { total, counts }: Tally): Map<string, number> =>
    new Map([[title, total], ...[...counts].map(([name, count]) => [`  ${name}`, count] as const)]);
  return [
    new Map([['operations', recorder.operations]]),
    section('reads', recorder.reads),
    section('writes', recorder.writes),
    new Map([...recorder.feats.counts].sort()),
    section('faults', kinds),
    section('failed restarts', refusals),
  ];
}

/** A column for each store. */
export function formatSummary(runs: ReadonlyMap<string, Run>): string {
  const columns = [...runs.values()].map(countsOf);
  const rows = columns[0].flatMap((_, section) => {
    const [title, ...names] = new Set(columns.flatMap((column) => [...column[section].keys()]));
    return [title, ...names.sort()].map((name) => {
      const counts = columns.map((column) => column[section].get(name) ?? 0);
      return [name, ...[...counts, sum(counts)].map(formatCount)];
    });
  });
  return formatTable([['', ...runs.keys(), 'all'], ...rows]);
}
