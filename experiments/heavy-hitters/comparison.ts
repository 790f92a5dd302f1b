import type { Figure } from '../../common/figure.js';
import { formatCount } from '../../common/numbers.js';
import { HeavyHitters, Smed } from '../../sketches/index.js';
import type { Experiment } from '../experiment.js';
import { ERROR, MEMORY, SPEED, speeds, sweep } from '../figures.js';
import {
  errorOnArrival,
  feed,
  type FlowSummary,
  type Packets,
  SKEWS,
  withLengths,
  zipfPackets,
} from '../packets.js';
import { type Contestant, race, rate } from '../race/race.js';
import { Elastic } from './elastic.js';
import { ImSum } from './im-sum.js';

const COUNTER_BYTES = 16;
const KIBIBYTES = [16, 64, 256, 1024];
const FLOWS = 1e6;
const BATCHED = 'SQUID-HH, batches';

interface Rival {
  /** Values of its one free parameter. */
  choices: number[];
  create(bytes: number, choice: number): FlowSummary;
}

const RIVALS: Record<string, Rival> = {
  'SQUID-HH': {
    choices: [0.5, 1, 2],
    create: (bytes, gamma) => new HeavyHitters(bytes / COUNTER_BYTES, { gamma }),
  },
  SMED: { choices: [0], create: (bytes) => new Smed(bytes / COUNTER_BYTES) },
  Elastic: { choices: [0.25, 0.5, 0.75], create: (bytes, share) => new Elastic(bytes, share) },
  'IM-SUM': { choices: [0.25, 1, 4], create: (bytes, gamma) => new ImSum(bytes, gamma) },
};
/** The paper gives each sketch as many counters, and Elastic's light ones take a quarter of the memory. */
const EQUAL_COUNTERS: Rival = {
  choices: RIVALS.Elastic.choices,
  create: (bytes, share) => new Elastic(bytes / (share + 4 * (1 - share)), share),
};
/** Speed is measured with the paper's γ = 1, and with the Elastic paper's quarter for large flows. */
const RACED_CHOICES: Record<string, number> = { 'SQUID-HH': 1, Elastic: 0.25, 'IM-SUM': 1 };

function oneAtATime(name: string): Contestant<number, Packets> {
  return (kibibytes, packets) => {
    const summary = RIVALS[name].create(1024 * kibibytes, RACED_CHOICES[name]);
    return { speed: rate(packets.keys.length, () => feed(summary, packets)) };
  };
}

export const CONTESTANTS: Record<string, Contestant<number, Packets>> = {
  ...Object.fromEntries(Object.keys(RIVALS).map((name) => [name, oneAtATime(name)])),
  [BATCHED](kibibytes, { keys, weights }) {
    const sketch = new HeavyHitters((1024 * kibibytes) / COUNTER_BYTES);
    return { speed: rate(keys.length, () => sketch.addAll(keys, weights)) };
  },
};

function leastError(rival: Rival, kibibytes: number, packets: Packets): number {
  return Math.min(
    ...rival.choices.map((choice) =>
      errorOnArrival(rival.create(1024 * kibibytes, choice), packets),
    ),
  );
}

export const heavyHitters: Experiment = {
  async run({ quick }) {
    const count = quick ? 200_000 : 2e6;
    const figures: Figure[] = [];
    for (const skew of SKEWS) {
      const data = withLengths(zipfPackets(skew, FLOWS, count));
      const plan = { names: Object.keys(CONTESTANTS), settings: KIBIBYTES, data, quick };
      const standings = await race({ module: import.meta.url, ...plan });
      figures.push(
        {
          id: `heavy-hitters-error-${skew}`,
          title: `Error on Zipf ${skew}`,
          x: MEMORY,
          y: ERROR,
          series: sweep(
            { ...RIVALS, 'Elastic, as many counters': EQUAL_COUNTERS },
            KIBIBYTES,
            (rival, size) => leastError(rival, size, data),
          ),
        },
        {
          id: `heavy-hitters-speed-${skew}`,
          title: `Speed on Zipf ${skew}`,
          x: MEMORY,
          y: SPEED,
          series: speeds(standings, KIBIBYTES),
        },
      );
    }
    return {
      title: 'SQUID, Figure 4: weighted heavy hitters',
      method: `${formatCount(count)} packets from ${formatCount(FLOWS)} flows, counted in bytes. Each error but SMED's is the least over three values of the sketch's parameter.`,
      figures,
    };
  },
};
