import type { Figure } from '../../common/figure.js';
import { formatCount } from '../../common/numbers.js';
import {
  NetworkSample,
  PriorityAggregation,
  PrioritySample,
  type QMaxOptions,
} from '../../sketches/index.js';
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

/** The paper has about 150 M packets. Its q shrinks with them, so that as many enter the array. */
const PLANS: { application: Application; title: string; shrink: number }[] = [
  { application: 'nwhh', title: 'Network-wide heavy hitters', shrink: 10 },
  { application: 'ps', title: 'Priority sampling', shrink: 10 },
  { application: 'pba', title: 'Priority-based aggregation', shrink: 100 },
];
const PAPER_FIGURES = [
  { figure: 3, paperQ: 1e7 },
  { figure: 9, paperQ: 1e6 },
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
    const names = Object.keys(CONTESTANTS);
    const figures: Figure[] = [];
    for (const { application, title, ...plan } of PLANS) {
      const shrink = plan.shrink * (quick ? 10 : 1);
      const data = withLengths(zipfPackets(1, 40e6 / shrink, 150e6 / shrink));
      for (const { figure, paperQ } of PAPER_FIGURES) {
        const q = paperQ / shrink;
        const settings = GAMMAS.map((gamma) => ({ application, q, gamma }));
        const standings = await race({ module: import.meta.url, names, settings, data, quick });
        figures.push({
          id: `figure-${figure}-${application}`,
          title: `Figure ${figure}: ${title}, q = ${formatCount(q)} of ${formatCount(data.keys.length)} packets`,
          x: { label: 'γ', log: true },
          y: SPEED,
          series: speeds(standings, GAMMAS),
        });
      }
    }
    return {
      title: 'SQUID, Figures 3 and 9: measurement applications',
      method: 'Packets from Zipf 1.0 flows. The stream and q are scaled down together.',
      figures,
    };
  },
};
