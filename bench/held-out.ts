import { traceStats } from '../traces/stats.js';
import { realTrace, skip } from './harness.js';
import { compare, type ComparedRun } from './policy.js';

type Trace = Pick<ComparedRun, 'format' | 'keyColumns'> & { file: string };

const fromLirs = (name: string): Trace => ({ file: `lirs/${name}.trace.gz` });

/** By their paths in the `parser` folder of Caffeine's simulator. Never tune on these. */
const TRACES: readonly Trace[] = [
  ...['2_pools', 'cpp', 'cs', 'gli', 'multi1', 'multi2', 'ps'].map(fromLirs),
  ...['loop', 'scan', 'backf', 'zigzag'].map(fromLirs),
  ...['gcc', 'gzip', 'mcf', 'swim', 'twolf'].map((name) => ({
    file: `address/${name}.trace.gz`,
    keyColumns: ['2'],
  })),
  { file: 'adapt_size/request.trace.xz', keyColumns: ['2'] },
  { file: 'corda/trace_vaultservice.gz', format: 'u64be' },
];
const SHARES_OF_KEYS = [0.05, 0.25];
const FEWEST_SLOTS = 64;

async function runsOf({ file, ...reading }: Trace, input: string): Promise<ComparedRun[]> {
  const { distinctKeys } = await traceStats(input, reading);
  return SHARES_OF_KEYS.map((share) => {
    const size = Math.max(FEWEST_SLOTS, 2 ** Math.round(Math.log2(share * distinctKeys)));
    return { ...reading, name: `${file.split('.')[0]} ${size}`, input, size };
  });
}

export async function run(): Promise<void> {
  const runs: ComparedRun[] = [];
  for (const trace of TRACES) {
    const input = realTrace(trace.file);
    if (!input) {
      skip('the held-out runs', `${trace.file} under P4SQUID_TRACES`);
      return;
    }
    runs.push(...(await runsOf(trace, input)));
  }
  await compare(runs, -29);
}
