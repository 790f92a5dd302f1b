import { sum } from '../../common/arrays.js';
import type { Figure } from '../../common/figure.js';
import { formatCount } from '../../common/numbers.js';
import { Engine } from '../../simulator/engine.js';
import { EventQueue } from '../../simulator/event-queue.js';
import { Future } from '../../simulator/future.js';
import { KeyHashes } from '../../simulator/key-hashes.js';
import type { Policy } from '../../simulator/policy.js';
import { parsePolicy } from '../../simulator/registry.js';
import { TIMINGS } from '../../simulator/timing.js';
import { DEFAULT_SEED, Trace } from '../../traces/trace.js';
import { arcWorkloads, type Setup, type Workload } from '../caching/setup.js';
import { DEFAULT_DECAY } from '../caching/tuning.js';
import type { Experiment } from '../experiment.js';
import { SPEED, speeds, sweep } from '../figures.js';
import { type Contestant, race, rate } from '../race/race.js';
import { fingerprints } from '../steps.js';
import { QMaxLrfu } from './qmax-lrfu.js';

const GAMMA = 0.25;
const SIZES = [1e4, 3e4, 1e5];
const SCALE = -1 / Math.log(DEFAULT_DECAY);

interface Requests {
  chunks: Int32Array[];
  keyCount: number;
}

function settingFor(size: number): {
  size: number;
  timing: typeof TIMINGS.ideal;
  events: EventQueue;
} {
  return { size, timing: TIMINGS.ideal, events: new EventQueue() };
}

function registered(spec: string, size: number): Policy {
  const context = { seed: DEFAULT_SEED, hashes: new KeyHashes(), future: new Future() };
  return parsePolicy(spec).create({ ...settingFor(size), ...context });
}

function contestant(create: (q: number, slots: number) => Policy): Contestant<number, Requests> {
  return (q, { chunks, keyCount }) => {
    const slots = q * (1 + GAMMA);
    const engine = new Engine(create(q, slots), { ...settingFor(slots), warmup: 0 });
    const count = sum(chunks.map(({ length }) => length));
    const speed = rate(count, () => chunks.forEach((chunk) => engine.consume(chunk, keyCount)));
    return { speed, hitRatio: engine.finish().hitRatio };
  };
}

export const CONTESTANTS = {
  SQUID: contestant((_, slots) =>
    registered(`squid-lrfu:gamma=${GAMMA}:halfLife=${(SCALE * Math.LN2) / slots}`, slots),
  ),
  'q-MAX': contestant((q, slots) => new QMaxLrfu(q, slots, SCALE)),
  'heap of q': contestant((q) => registered(`lrfu:c=${DEFAULT_DECAY}`, q)),
  'heap of q(1 + γ)': contestant((_, slots) => registered(`lrfu:c=${DEFAULT_DECAY}`, slots)),
};

function workloadsOf(setup: Setup): Workload[] {
  const zipf = { name: 'Zipf 0.9', input: ['zipf:0.9,keys=1600000'] };
  return [
    zipf,
    ...arcWorkloads(setup)
      .filter(({ input }) => input.length > 0)
      .slice(0, 2),
  ];
}

async function requestsOf({ input }: Workload, limit: number): Promise<Requests> {
  const trace = await Trace.open(input, { limit });
  const chunks = [];
  for await (const { keys } of trace.chunks()) chunks.push(keys.slice());
  return { chunks, keyCount: trace.keys.size };
}

export const lrfu: Experiment = {
  inputs: (setup) => workloadsOf(setup).map(({ input }) => fingerprints(input)),
  async run(setup) {
    const { quick } = setup;
    // The paper's traces have 2 to 5 M requests.
    const limit = quick ? 1e6 : 4e6;
    const figures: Figure[] = [];
    for (const workload of workloadsOf(setup)) {
      const data = await requestsOf(workload, limit);
      const plan = { names: Object.keys(CONTESTANTS), settings: SIZES, data, quick };
      const standings = await race({ module: import.meta.url, ...plan });
      const [id, x] = [workload.name.toLowerCase().replace(' ', '-'), { label: 'q', log: true }];
      figures.push(
        {
          id: `lrfu-speed-${id}`,
          title: `Speed on ${workload.name}`,
          x,
          y: SPEED,
          series: speeds(standings, SIZES),
        },
        {
          id: `lrfu-hits-${id}`,
          title: `Hit ratio on ${workload.name}`,
          x,
          y: { label: 'Hit ratio (%)' },
          series: sweep(standings, SIZES, (measures, _, at) => 100 * measures[at].hitRatio),
        },
      );
    }
    return {
      title: 'SQUID, appendix E: LRFU in software',
      method: `Up to ${formatCount(limit)} requests of each trace from a cold start, with c = ${DEFAULT_DECAY} and γ = ${GAMMA}. Keys are numbered beforehand, so no cache pays for hashing.`,
      figures,
    };
  },
};
