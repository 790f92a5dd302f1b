import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { choose, InputError, messageOf } from '../../../common/errors.js';
import { formatCount, parseCount } from '../../../common/numbers.js';
import { MAX_CACHED_VALUE_BYTES, PADDED_VALUE_BYTES } from '../../../p4/wire.js';
import { Breach } from './operations.js';
import { race } from './race.js';
import { formatEvidence, formatSummary } from './report.js';
import { Run } from './run.js';
import { STORES } from './stores.js';

/** A read in the race costs far less than an operation among faults. */
const RACE_FACTOR = 10;
const OPTIONS = {
  seed: { type: 'string', default: String(randomInt(2 ** 32)) },
  operations: { type: 'string', default: '1e6' },
  stores: { type: 'string', default: Object.keys(STORES).join() },
  target: { type: 'string', default: 'embedded' },
  'store-faults-only': { type: 'boolean', default: false },
} as const;

/** Resolves to whether every store passed. */
async function soak(): Promise<boolean> {
  const { values } = parseArgs({ options: OPTIONS });
  const seed = parseCount(values.seed, 'SEED', { min: 0, max: 2 ** 32 - 1 });
  const total = parseCount(values.operations, 'OPERATIONS', { min: 1, max: 2 ** 40 });
  const stores = new Map(
    values.stores.split(',').map((name) => [name, choose(STORES, name, 'store')]),
  );
  const share = Math.ceil(total / stores.size);
  const target = choose({ embedded: 'embedded', xdp: 'xdp' } as const, values.target, 'target');
  const isStoreOnly = values['store-faults-only'];
  const runs = new Map<string, Run>();
  let interruption: Error | undefined;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      interruption = new Error(`stopped by ${signal}`);
      for (const run of runs.values()) run.abort(interruption);
    });
  }

  console.log(`seed ${seed}, at least ${formatCount(share)} operations a store`);
  for (const [name, store] of stores) {
    if (interruption) throw interruption;
    if (store.isConfigured && target === 'xdp') {
      console.log(`${name}: left out, since it runs only on the embedded switch`);
      continue;
    }
    const run = new Run(store, seed, { operations: share, isStoreOnly }, target);
    runs.set(name, run);
    const progress = (): string =>
      `${formatCount(run.recorder.operations)} operations and ${run.faults.length} faults ` +
      `in ${(run.recorder.now() / 1000).toFixed(1)} s`;
    const ticker = setInterval(() => console.log(`${name}: ${progress()} so far`), 60_000);
    try {
      await run.perform();
      console.log(`${name}: passed, ${progress()}`);
    } catch (error) {
      if (!(error instanceof Breach)) throw error;
      console.log(`${name}: FAILED after ${progress()}: ${error.message}\n`);
      console.log(formatEvidence(error, run.faults));
      for (const [part, count] of run.refusals.counts)
        console.log(`The ${part} failed to restart ${count} times.`);
      const again = isStoreOnly
        ? `node dist/test/rigs/soak/main.js --seed ${seed} --operations ${share} --stores ${name} --target ${target} --store-faults-only`
        : `make soak SEED=${seed} OPERATIONS=${share} STORES=${name} TARGET=${target}`;
      console.log(`\nThe same faults: ${again}`);
      return false;
    } finally {
      clearInterval(ticker);
    }
  }
  console.log(`\n${formatSummary(runs)}\n`);
  if (target !== 'xdp') return true;
  return (
    (await race(RACE_FACTOR * total, PADDED_VALUE_BYTES)) && race(total, MAX_CACHED_VALUE_BYTES)
  );
}

try {
  if (!(await soak())) process.exitCode = 1;
} catch (error) {
  console.error(`soak: ${messageOf(error)}`);
  process.exitCode = error instanceof InputError ? 2 : 1;
}
