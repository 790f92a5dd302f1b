import { formatCount } from '../../common/numbers.js';
import { Histogram } from '../../sketches/index.js';
import type { Experiment } from '../experiment.js';
import { SPEED, speeds } from '../figures.js';
import { feed, flowSizes, type Packets, zipfPackets } from '../packets.js';
import { type Contestant, race, rate } from '../race/race.js';
import { PerfectCuckoo } from './perfect-cuckoo.js';
import { RobinHood } from './robin-hood.js';

/** `Histogram` has a power of two of buckets. These give it 2^18, 2^19 and 2^20. */
const EXPECTED_KEYS = [9e5, 18e5, 36e5];
/** About 490,000 of them appear, so that the smallest table has the paper's 10 bytes for each. */
const FLOWS = 750_000;

class MapCounts {
  private readonly counts = new Map<number, number>();

  add(key: number, count: number): void {
    this.counts.set(key, (this.counts.get(key) ?? 0) + count);
  }
}

interface Setting {
  expectedKeys: number;
  bytes: number;
}

function contestant(
  create: (setting: Setting) => Parameters<typeof feed>[0],
): Contestant<Setting, Packets> {
  return (setting, packets) => {
    const table = create(setting);
    return { speed: rate(packets.keys.length, () => feed(table, packets)) };
  };
}

export const CONTESTANTS = {
  'Counter Pools': contestant(({ expectedKeys }) => new Histogram(expectedKeys)),
  'cuckoo, 32-bit': contestant(({ bytes }) => new PerfectCuckoo(bytes)),
  'Robin Hood': contestant(({ bytes }) => new RobinHood(bytes)),
  'Map, any memory': contestant(() => new MapCounts()),
};

export const histograms: Experiment = {
  async run({ quick }) {
    const data = zipfPackets(1, FLOWS, quick ? 1e6 : 5e6);
    const flows = flowSizes(data).filter((size) => size > 0).length;
    const settings = EXPECTED_KEYS.map((expectedKeys) => ({
      expectedKeys,
      bytes: new Histogram(expectedKeys).bytes,
    }));
    const names = Object.keys(CONTESTANTS);
    const standings = await race({ module: import.meta.url, names, settings, data, quick });
    const bytesPerFlow = settings.map(({ bytes }) => Math.round(bytes / flows));
    return {
      title: 'Counter Pools, section 5.4: exact counts',
      method: `${formatCount(data.keys.length)} packets from ${formatCount(flows)} Zipf 1.0 flows.`,
      figures: [
        {
          id: 'histograms',
          title: 'Figure 10: speed',
          x: { label: 'Bytes for each flow', log: true },
          y: SPEED,
          series: speeds(standings, bytesPerFlow),
        },
      ],
    };
  },
};
