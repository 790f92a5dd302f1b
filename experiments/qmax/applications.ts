import { formatCount } from '../../common/numbers.js';
import {
  NetworkSample,
  PriorityAggregation,
  PrioritySample,
  type QMaxOptions,
} from '../../sketches/index.js';
import type { Figure } from '../../web/figure.js';
import type { Experiment } from '../experiment.js';
import { SPEED, speeds } from '../figures.js';
import { feed, type Packets, withLengths, zipfPackets } from '../packets.js';
import { type Contestant, race, rate } from '../race/race.js';

const GAMMAS = [0.05, 0.1, 0.25];

/** Each sets itself up, and returns the work to time. */
const APPLICATIONS = {
  nwhh(q: number, options: QMaxOptions, { keys }: Packets) {
    const sample = new NetworkSample<number>(q, options);
    return () => {
      for (let packet = 0; packet < keys.length; packet++) sample.add(packet, keys[packet]);
    };
  },
  ps(q: number, options: QMaxOptions, packets: Packets) {
    const sample = new PrioritySample<number>(q, options);
    return () => feed(sample, packets);
  },
  pba(q: number, options: QMaxOptions, packets: Packets) {
    const sample = new PriorityAggregation<number>(q, options);
    return () => feed(sample, packets);
  },
};

type Application = keyof typeof APPLICATIONS;

const TITLES: [Application, string][] = [
  ['nwhh', 'Network-wide heavy hitters'],
  ['ps', 'Priority sampling'],
  ['pba', 'Priority-based aggregation'],
];

interface Setting {
  application: Application;
  q: number;
  gamma: number;
}

function withPivot(pivot: QMaxOptions['pivot']): Contestant<Setting, Packets> {
  return ({ application, q, gamma }, packets) => ({
    speed: rate(packets.keys.length, APPLICATIONS[application](q, { gamma, pivot }, packets)),
  });
}

export const CONTESTANTS = { SQUID: withPivot('sampled'), 'q-MAX': withPivot('exact') };

export const applications: Experiment = {
  async run({ quick }) {
    // The paper has about 150 M packets. Its q shrinks with them, so that as many enter the array.
    const shrink = quick ? 100 : 10;
    const data = withLengths(zipfPackets(1, 40e6 / shrink, 150e6 / shrink));
    const names = Object.keys(CONTESTANTS);
    const figures: Figure[] = [];
    for (const [figure, q] of [
      [3, 1e7 / shrink],
      [9, 1e6 / shrink],
    ]) {
      for (const [application, title] of TITLES) {
        const settings = GAMMAS.map((gamma) => ({ application, q, gamma }));
        const standings = await race({ module: import.meta.url, names, settings, data, quick });
        figures.push({
          id: `figure-${figure}-${application}`,
          title: `Figure ${figure}: ${title}, q = ${formatCount(q)}`,
          x: { label: 'γ', log: true },
          y: SPEED,
          series: speeds(standings, GAMMAS),
        });
      }
    }
    return {
      title: 'SQUID, Figures 3 and 9: measurement applications',
      method: `${formatCount(data.keys.length)} packets from ${formatCount(data.flows)} Zipf 1.0 flows. The paper's stream and q are ${shrink} times as large.`,
      figures,
    };
  },
};
