import type { FigureGroup, FigureSeries } from '../common/figure.js';
import type { Percentiles } from '../common/latencies.js';
import { formatCount } from '../common/numbers.js';
import { deploy, type DeployOptions } from '../deploy/deployment.js';
import { Fleet } from '../deploy/fleet.js';
import { ownerUnderLoad } from './load/keys.js';
import { Load, type LoadResult } from './load/load.js';
import { cacheServer } from './load/servers.js';
import { type Queueing, type Result, type Results, RESULTS_VERSION } from '../simulator/results.js';
import { simulate } from '../simulator/simulate.js';

/** A rack on one machine, with and without the cache, live and in the simulator. */

/** The backends are slow enough that two cores keep all of them busy, and add little to their times. */
const RACK = { backends: 8, serviceRate: 50, slots: 256, keys: 5000 };
const USUAL_SKEW = 0.99;
const SKEWS = [0.7, USUAL_SKEW, 1.2];
/** Shares of a side's own throughput at the usual skew. */
const LOADS = [0.25, 0.5, 0.75];
/** In seconds. */
const WARMUP = 1;
const LONG = 100;
/** Enough to keep every backend's queue from running dry. */
const CONNECTIONS = 64;
/** So light that nothing queues. */
const LIGHT = { rate: 30, seconds: 2 };
const SIDES = ['cache', 'no cache'] as const;

type Side = (typeof SIDES)[number];

export interface GainOptions extends Pick<DeployOptions, 'target' | 'signal'> {
  /** For each measurement. */
  seconds: number;
  writes: number;
  onStep: (step: string) => void;
  onWarning: (message: string) => void;
}

export interface Gain {
  /** Requests a second, flat out. */
  throughput: {
    side: Side;
    skew: number;
    live: number;
    simulated: number;
    switchHitRatio: number;
  }[];
  latency: {
    side: Side;
    load: number;
    rate: number;
    live: Percentiles;
    /** null if the simulator finds the rate beyond the backends. */
    simulated: Percentiles | null;
  }[];
  baseDelays: Pick<Queueing, 'hitDelayMs' | 'missDelayMs'>;
  /** The simulator's results at the usual skew, with the plots. */
  file: Results;
}

class Experiment {
  private readonly simulated: Result[] = [];

  constructor(
    private readonly loads: Record<Side, Load>,
    private readonly options: GainOptions,
  ) {}

  async run(): Promise<Gain> {
    const throughput: Gain['throughput'] = [];
    for (const skew of SKEWS) throughput.push(...(await this.flatOut(skew)));
    const baseDelays = await this.baseDelays();
    const latency: Gain['latency'] = [];
    for (const { side, live } of throughput.filter(({ skew }) => skew === USUAL_SKEW)) {
      for (const load of LOADS) {
        const rate = Math.round(load * live);
        latency.push({ side, load, rate, ...(await this.atRate(side, rate, baseDelays)) });
      }
    }
    const figures = [plotsOf({ throughput, latency }, this.options)];
    const file: Results = { version: RESULTS_VERSION, results: this.simulated, figures };
    return { throughput, latency, baseDelays, file };
  }

  private traceOf(skew: number): string {
    return `zipf:${skew},keys=${RACK.keys},requests=200000,writes=${this.options.writes}`;
  }

  private async measure(
    side: Side,
    trace: string,
    pace: Parameters<Load['play']>[1],
  ): Promise<LoadResult> {
    const load = this.loads[side];
    const result = await load.play(await load.prepare(trace), pace);
    if (result.errors + result.wrongValues + result.absent === 0) return result;
    throw new Error(
      `with ${side}, ${result.errors} requests failed and ${result.wrongValues + result.absent} values were wrong`,
    );
  }

  private async simulate(
    skew: number,
    queueing: Omit<Queueing, 'serviceRate'>,
    seconds: number,
    warmup = WARMUP,
  ): Promise<Result> {
    const { backends, serviceRate, slots } = RACK;
    const { results } = await simulate(this.traceOf(skew), {
      ...{ policies: ['squid'], sizes: [slots], jobs: 1, backends },
      ownerOf: ownerUnderLoad(backends),
      queueing: { ...queueing, serviceRate },
      warmup: Math.round(warmup * queueing.rate),
      limit: Math.round((warmup + seconds) * queueing.rate),
    });
    return results[0];
  }

  private async flatOut(skew: number): Promise<Gain['throughput']> {
    const { seconds, onStep } = this.options;
    onStep(`flat out, at a skew of ${skew}`);
    // Any rate will do that fills no queue.
    const { service, serviceUncached } = await this.simulate(
      skew,
      { rate: 2 * RACK.serviceRate },
      10 * LONG,
      LONG,
    );
    const rows: Gain['throughput'] = [];
    for (const side of SIDES) {
      // It takes a while for the requests to gather at the busiest backend.
      const pace = { seconds: (skew === USUAL_SKEW ? 2 : 0.6) * seconds, warmup: 2 * WARMUP };
      const { throughput, switchHitRatio } = await this.measure(side, this.traceOf(skew), pace);
      const simulated = (side === 'cache' ? service : serviceUncached)?.capacity ?? 0;
      rows.push({ side, skew, live: throughput, simulated, switchHitRatio });
    }
    return rows;
  }

  /** The medians for one key that is cached, and for keys that are not, less a backend's own time. */
  private async baseDelays(): Promise<Gain['baseDelays']> {
    this.options.onStep('the base delays');
    const hit = await this.measure('cache', 'zipf:keys=1,requests=1', { ...LIGHT, rate: 1000 });
    const miss = await this.measure('no cache', `zipf:0,keys=${RACK.keys},requests=1000`, LIGHT);
    const rounded = (ms: number): number => Number(Math.max(0, ms).toFixed(3));
    return {
      hitDelayMs: rounded(hit.latencyMs.p50),
      missDelayMs: rounded(miss.latencyMs.p50 - 1000 / RACK.serviceRate),
    };
  }

  private async atRate(
    side: Side,
    rate: number,
    delays: Gain['baseDelays'],
  ): Promise<Pick<Gain['latency'][number], 'live' | 'simulated'>> {
    const { seconds, onStep } = this.options;
    onStep(`${formatCount(rate)} requests a second, with ${side}`);
    const live = await this.measure(side, this.traceOf(USUAL_SKEW), {
      rate,
      seconds,
      warmup: WARMUP,
    });
    // With no cache, it follows the very same requests. But the live cache has long been warm.
    const [span, warmup] = side === 'cache' ? [LONG, LONG] : [seconds, WARMUP];
    const result = await this.simulate(USUAL_SKEW, { rate, ...delays }, span, warmup);
    if (side === 'cache') this.simulated.push(result);
    const service = side === 'cache' ? result.service : result.serviceUncached;
    return { live: live.latencyMs, simulated: service?.latencyMs ?? null };
  }
}

export function methodOf({ target, writes }: GainOptions): string {
  const { backends, serviceRate, slots, keys } = RACK;
  return `${backends} backends that each serve ${serviceRate} requests a second, behind the ${target} switch with ${slots} slots. Zipf over ${formatCount(keys)} keys, with ${100 * writes}% writes.`;
}

function plotsOf(
  { throughput, latency }: Pick<Gain, 'throughput' | 'latency'>,
  options: GainOptions,
): FigureGroup {
  const lines = <Row extends { side: Side }>(
    rows: readonly Row[],
    point: (row: Row, source: 'live' | 'simulated') => [number, number | undefined],
  ): FigureSeries[] =>
    (['live', 'simulated'] as const).flatMap((source) =>
      SIDES.map((side) => ({
        name: `${side}, ${source}`,
        points: rows
          .filter((row) => row.side === side)
          .map((row) => point(row, source))
          .filter((at): at is [number, number] => at[1] !== undefined),
      })),
    );
  return {
    title: 'What the cache gains',
    method: methodOf(options),
    figures: [
      {
        id: 'gain-throughput',
        title: 'Throughput by skew',
        x: { label: 'Zipf exponent' },
        y: { label: 'Requests a second' },
        series: lines(throughput, (row, source) => [row.skew, row[source]]),
      },
      ...(['mean', 'p99'] as const).map((rank) => ({
        id: `gain-${rank}`,
        title: `Latency by offered load, ${rank}, at a skew of ${USUAL_SKEW}`,
        x: { label: 'Requests a second' },
        y: { label: 'Latency (ms)' },
        series: lines(latency, (row, source) => [row.rate, row[source]?.[rank]]),
      })),
    ],
  };
}

export async function measureGain(options: GainOptions): Promise<Gain> {
  const { target, signal, onWarning } = options;
  const { backends, serviceRate, slots: size, keys } = RACK;
  const fleet = new Fleet(signal, () => undefined);
  const start = async (cache: boolean): Promise<Load> => {
    const stores = [`synthetic:rate=${serviceRate}`];
    const deployment = await deploy({
      target,
      signal,
      backends,
      stores,
      size,
      cache,
      statistics: false,
      logLevel: 'silent',
    });
    fleet.defer(() => deployment.stop());
    const server = await cacheServer(deployment.cache);
    fleet.defer(() => server.close());
    return new Load(server, { connections: CONNECTIONS, signal, onWarning });
  };
  try {
    options.onStep('starting two deployments, and storing the keys');
    const loads = { cache: await start(true), 'no cache': await start(false) };
    await Promise.all(
      SIDES.map((side) => loads[side].prepare(`zipf:0,keys=${keys},requests=100000`)),
    );
    return await new Experiment(loads, options).run();
  } finally {
    await fleet.dismantle();
  }
}
