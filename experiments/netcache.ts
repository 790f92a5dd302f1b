import { range, sum } from '../common/arrays.js';
import type { Figure, FigureAxis, FigureSeries } from '../common/figure.js';
import { hashKeys } from '../simulator/key-hashes.js';
import { RunGroup } from '../simulator/run-group.js';
import { simulate, type SimulateOptions } from '../simulator/simulate.js';
import { DEFAULT_SEED, Trace, type TraceInput } from '../traces/trace.js';
import { arcWorkloads, type Setup } from './caching/setup.js';
import type { Experiment } from './experiment.js';
import { fingerprints } from './steps.js';

/** Admission in the data plane, against NetCache's by a controller, on that paper's workloads. */

/** Requests. A real switch has far more, which would leave its controller further behind. */
const SECOND = 1_000_000;
const SLOTS = 10_000;
const TUNING_SEED = DEFAULT_SEED + 1;
const CHANGES = ['hot-in', 'hot-out', 'random'];
const HIT_RATIO: FigureAxis = { label: 'Hit ratio (%)' };
/** Of the plot through a change: where it starts, how many windows it has, and their requests. */
const ZOOM = { before: 20_000, windows: 30, window: 5000 };

class Comparison {
  private readonly seconds: number;
  private readonly candidates: string[];
  private tuned = '';

  constructor(private readonly setup: Setup) {
    const [thresholds, periods] = setup.quick
      ? [[2, 8], [1000]]
      : [
          [1, 2, 4, 8],
          [30, 100, 300, 1000, 3000],
        ];
    this.seconds = setup.quick ? 3 : 6;
    this.candidates = thresholds.flatMap((threshold) =>
      periods.map((period) => `netcache:rate=${SECOND}:threshold=${threshold}:period=${period}`),
    );
  }

  /** As ours is: one setting for every workload, chosen on other traces than those reported. */
  async tune(): Promise<string> {
    const traces = [this.generated('zipf'), ...CHANGES.map((kind) => this.generated(kind, 200))];
    const ratios: number[][] = [];
    for (const trace of traces)
      ratios.push(await this.hitRatios(trace, this.candidates, { seed: TUNING_SEED }));
    const totals = this.candidates.map((_, at) => sum(ratios.map((row) => row[at])));
    return (this.tuned = this.candidates[totals.indexOf(Math.max(...totals))]);
  }

  async byChange(kind: string): Promise<Figure> {
    const changes = this.setup.quick ? [200] : [200, 2000, 10_000];
    return {
      ...{ id: `netcache-${kind}`, title: `${kind}, with a change each second`, y: HIT_RATIO },
      x: { label: 'Keys that change', log: true },
      series: await this.compare(changes, (change) => [this.generated(kind, change), {}]),
    };
  }

  /** In both, a written key keeps its slot and misses until the write is acknowledged. */
  async byWrites(): Promise<Figure> {
    const shares = this.setup.quick ? [0, 0.2] : [0, 0.05, 0.2];
    const workload = (share: number): [string, SimulateOptions] => [
      `${this.generated('zipf')},writes=${share}`,
      { onWrite: 'refill' },
    ];
    return {
      ...{ id: 'netcache-writes', title: 'A hot set that never changes', y: HIT_RATIO },
      x: { label: 'Share of writes' },
      series: await this.compare(shares, workload),
    };
  }

  async onRealTrace(name: string, input: TraceInput): Promise<Figure> {
    const sizes = this.setup.quick ? [SLOTS] : [1000, SLOTS];
    return {
      ...{ id: `netcache-${name}`, title: name, y: HIT_RATIO, x: { label: 'Slots', log: true } },
      series: await this.compare(sizes, (size) => [input, { sizes: [size] }]),
    };
  }

  /** The change comes neither just before nor just after a reset of NetCache's counts. */
  async throughChange(change: number): Promise<Figure> {
    const changeAt = 2.55 * SECOND;
    const marks = range(ZOOM.windows + 1).map((at) => changeAt - ZOOM.before + at * ZOOM.window);
    const trace = await Trace.open(
      `hot-in:change=${change},period=${changeAt},requests=${marks[ZOOM.windows]}`,
    );
    const runs = ['squid', this.tuned].map((policy) => ({ policy, size: SLOTS }));
    const group = new RunGroup(runs, { timing: 'paper', seed: DEFAULT_SEED, warmup: 0 });
    const hits: number[][] = [];
    let [position, keyCount] = [0, 0];
    for await (const chunk of trace.chunks()) {
      for (let left = chunk.keys; left.length > 0;) {
        const requests = left.subarray(0, marks[hits.length] - position);
        const newHashes = hashKeys(trace.keys, keyCount);
        keyCount = trace.keys.size;
        group.consume({ requests, keyCount, newHashes });
        [position, left] = [position + requests.length, left.subarray(requests.length)];
        if (position === marks[hits.length]) hits.push(group.finish().map((run) => run.hits));
      }
    }
    return {
      id: `netcache-through-${change}`,
      title: `As the ${change} coldest keys become the hottest`,
      ...{ x: { label: 'Milliseconds after the change' }, y: HIT_RATIO },
      series: ['squid', 'netcache'].map((name, run) => ({
        name,
        points: range(ZOOM.windows).map((at) => [
          (1000 * (marks[at + 1] - changeAt)) / SECOND,
          (100 * (hits[at + 1][run] - hits[at][run])) / ZOOM.window,
        ]),
      })),
    };
  }

  private generated(kind: string, change?: number): string {
    const changes = change === undefined ? '' : `,change=${change},period=${SECOND}`;
    return `${kind}:0.99,requests=${this.seconds * SECOND}${changes}`;
  }

  private async hitRatios(
    input: TraceInput,
    policies: string[],
    options: SimulateOptions,
  ): Promise<number[]> {
    const conditions: SimulateOptions = { sizes: [SLOTS], timing: 'paper', warmup: '50%' };
    const { results } = await simulate(input, { ...conditions, policies, ...options });
    return results.map(({ hitRatio }) => 100 * hitRatio);
  }

  private async compare(
    xs: readonly number[],
    workload: (x: number) => [TraceInput, SimulateOptions],
  ): Promise<FigureSeries[]> {
    const names = ['squid', 'netcache', 'netcache, best in hindsight'];
    const series = names.map((name): FigureSeries => ({ name, points: [] }));
    for (const x of xs) {
      const [input, options] = workload(x);
      const [ours] = await this.hitRatios(input, ['squid'], options);
      const theirs = await this.hitRatios(input, this.candidates, options);
      const ratios = [ours, theirs[this.candidates.indexOf(this.tuned)], Math.max(...theirs)];
      for (const [at, ratio] of ratios.entries()) series[at].points.push([x, ratio]);
    }
    return series;
  }
}

function realTraces(setup: Setup): { name: string; input: readonly string[] }[] {
  return arcWorkloads({ ...setup, quick: true }).filter(({ input }) => input.length > 0);
}

export const netcache: Experiment = {
  inputs: (setup) => realTraces(setup).map(({ input }) => fingerprints(input)),
  async run(setup) {
    const comparison = new Comparison(setup);
    const tuned = await comparison.tune();
    const figures = [await comparison.throughChange(200), await comparison.byWrites()];
    for (const kind of CHANGES) figures.push(await comparison.byChange(kind));
    for (const { name, input } of realTraces(setup))
      figures.push(await comparison.onRealTrace(name, input));
    return {
      title: 'SQUID against NetCache',
      method: `Zipf 0.99 over a million keys, ${SLOTS} slots, and a million requests a second. The second half of each trace counts. The tuned setting is ${tuned}.`,
      figures,
    };
  },
};
