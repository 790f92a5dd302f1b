import {
  GHOST_CONSTANTS,
  GHOST_TUNING,
  type GhostConstants,
  GhostPlan,
} from '../controlplane/maintenance/ghost-plan.js';
import { Engine } from '../simulator/engine.js';
import { EventQueue } from '../simulator/event-queue.js';
import { Future } from '../simulator/future.js';
import { hashKeys, KeyHashes } from '../simulator/key-hashes.js';
import { Lru } from '../simulator/policies/lru.js';
import type { Policy, PolicyContext } from '../simulator/policy.js';
import { attachController } from '../simulator/switch/control-loop.js';
import { geometryOf } from '../simulator/switch/geometry.js';
import { GhostArray } from '../simulator/switch/ghost-array.js';
import { TIMINGS } from '../simulator/timing.js';
import { Trace } from '../traces/trace.js';
import { printTable, skip } from './harness.js';
import { mean, policySuite, type SuiteRun } from './policy-suite.js';

/** Cross-validation of the ghost plan: its constants are fitted anew without each family of traces. */

/** A first guess, from before any search. */
const START: GhostConstants = {
  ...{ bonusScale: 1, bonusExponent: 1, burstyReturns: 0.05, burstExponent: 1.4 },
  ...{ recencyExponent: 1, returnsWeight: 0.08, recallsWeight: 0.08 },
  ...{ openRecency: 0.6, openLead: 1, openMostBonus: 2.5 },
  ...{ guardedRecency: 0.06, guardedLag: 0.4, guardedMostBonus: 12 },
};
/** What a constant is multiplied or divided by, in each pass. An exponent takes the square root. */
const STEPS = [1.6, 1.3];
const LEAST_GAIN = 0.003;
/** A fit pays this much for each point by which a run is further behind LRU than that. */
const BEHIND_LRU = { cost: 0.3, points: 1.8 };
/** A long trace is fitted on a sample of its keys, which leaves the cache this many slots. */
const SAMPLED = { fromRequests: 500_000, slots: 1024, least: 1 / 16 };

/** A run's trace, in memory. */
class Workload {
  readonly chunks: Int32Array[] = [];
  private readonly hashes = new KeyHashes();
  private readonly known = new Map<string, number>();
  private keyCount = 0;
  private lru?: number;

  private constructor(private readonly size: number) {}

  static async load({ input, format, size }: SuiteRun, sample = 1): Promise<Workload> {
    const workload = new Workload(size * sample);
    const trace = await Trace.open(input, { format, sample });
    for await (const { keys } of trace.chunks()) workload.chunks.push(keys.slice());
    workload.hashes.append(hashKeys(trace.keys, 0));
    workload.keyCount = trace.keys.size;
    return workload;
  }

  percent(constants: GhostConstants): number {
    const name = JSON.stringify(constants);
    const percent =
      this.known.get(name) ??
      this.play((context) => {
        const plan = new GhostPlan(geometryOf(this.size, 4), GHOST_TUNING, constants);
        const array = new GhostArray(plan.geometry, plan.initial, this.hashes);
        return attachController(array, plan, context);
      });
    this.known.set(name, percent);
    return percent;
  }

  behindLru(constants: GhostConstants): number {
    return (this.lru ??= this.play((context) => new Lru(context))) - this.percent(constants);
  }

  private play(create: (context: PolicyContext) => Policy): number {
    const setting = { size: this.size, events: new EventQueue(), timing: TIMINGS.ideal, warmup: 0 };
    const policy = create({ ...setting, seed: 1, hashes: this.hashes, future: new Future() });
    const engine = new Engine(policy, setting);
    for (const requests of this.chunks) engine.consume(requests, this.keyCount);
    return 100 * engine.finish().hitRatio;
  }
}

/** Coordinate descent. */
function fit(workloads: Workload[]): GhostConstants {
  const scoreOf = (constants: GhostConstants): number =>
    mean(
      workloads.map((workload) => {
        const excess = Math.max(0, workload.behindLru(constants) - BEHIND_LRU.points);
        return workload.percent(constants) - workloads.length * BEHIND_LRU.cost * excess;
      }),
    );
  let best = START;
  for (const step of STEPS) {
    for (const name of Object.keys(START) as (keyof GhostConstants)[]) {
      const stride = name.endsWith('Exponent') ? Math.sqrt(step) : step;
      const before = best;
      for (const factor of [stride, 1 / stride]) {
        const moved = (): GhostConstants => ({ ...best, [name]: best[name] * factor });
        while (scoreOf(moved()) > scoreOf(best) + LEAST_GAIN) best = moved();
        if (best !== before) break;
      }
    }
  }
  return best;
}

export async function run(): Promise<void> {
  const runs = [];
  for (const each of policySuite()) {
    const whole = await Workload.load(each);
    const isLong = whole.chunks.length * whole.chunks[0].length > SAMPLED.fromRequests;
    const sample = Math.max(SAMPLED.least, Math.min(1, SAMPLED.slots / each.size));
    runs.push({ ...each, whole, sampled: isLong ? await Workload.load(each, sample) : whole });
  }
  if (runs.length === 0) {
    skip('the cross-validation', 'real traces');
    return;
  }
  const rows = [['left out', 'runs', 'as shipped', 'fitted without it', 'most behind LRU']];
  const results: number[][] = [];
  const addRow = (name: string, some: number[][]): void => {
    const [shipped, fitted, behind] = [0, 1, 2].map((at) => some.map((result) => result[at]));
    const figures = [mean(shipped), mean(fitted), Math.max(...behind)];
    rows.push([name, String(some.length), ...figures.map((figure) => figure.toFixed(2))]);
  };
  for (const family of new Set(runs.map((each) => each.family))) {
    const constants = fit(
      runs.filter((each) => each.family !== family).map((each) => each.sampled),
    );
    const leftOut = runs
      .filter((each) => each.family === family)
      .map(({ whole }) => [
        whole.percent(GHOST_CONSTANTS),
        whole.percent(constants),
        whole.behindLru(constants),
      ]);
    results.push(...leftOut);
    addRow(family, leftOut);
  }
  addRow('each in turn', results);
  printTable(rows);
}
