import { range } from '../../common/arrays.js';
import { formatCount } from '../../common/numbers.js';
import { CuckooFilter } from '../../sketches/index.js';
import type { Figure, FigureSeries } from '../../web/figure.js';
import type { Experiment } from '../experiment.js';
import { SPEED, sweep } from '../figures.js';
import { type Contestant, race, type Standings } from '../race/race.js';
import { BlockedBloom } from './blocked-bloom.js';
import { Bloom } from './bloom.js';
import { DLeft } from './d-left.js';
import type { Filter } from './filter.js';
import { falsePositiveShare, fill, MEMBER_PERCENTS, STAGES, workOut } from './workout.js';

/** The thesis's Bloom filters have 13 bits a key. The others are for the plot of space. */
const BLOOM_BITS = 13;
const OTHER_BLOOM_BITS = [12, 14, 15];

interface Setting {
  /** The size of the cuckoo filter, whose bytes the others are given too. */
  plannedKeys: number;
  bytes: number;
  operations: number;
}

const FILTERS: Record<string, (setting: Setting, bitsPerKey: number) => Filter> = {
  cuckoo: ({ plannedKeys }) => new CuckooFilter(plannedKeys),
  'semi-sorted': ({ plannedKeys }) => new CuckooFilter(plannedKeys, { semiSorted: true }),
  Bloom: ({ bytes }, bitsPerKey) => new Bloom(bytes, bitsPerKey),
  'blocked Bloom': ({ bytes }, bitsPerKey) => new BlockedBloom(bytes, bitsPerKey),
  'd-left counting': ({ bytes }) => new DLeft(bytes),
};

/** The race's data is how many keys each filter holds. */
export const CONTESTANTS = Object.fromEntries(
  Object.entries(FILTERS).map(
    ([name, create]): [string, Contestant<Setting, Record<string, number>>] => [
      name,
      (setting, members) => workOut(create(setting, BLOOM_BITS), members[name], setting.operations),
    ],
  ),
);

/** Fills each filter to the first refusal. */
function space(setting: Setting): { members: Record<string, number>; series: FigureSeries[] } {
  const members: Record<string, number> = {};
  const series = Object.entries(FILTERS).map(([name, create]) => {
    const widths = [BLOOM_BITS, ...(name.endsWith('Bloom') ? OTHER_BLOOM_BITS : [])];
    const points = widths.map((bits): [number, number] => {
      const filter = create(setting, bits);
      const held = fill(filter);
      if (bits === BLOOM_BITS) members[name] = held;
      const wrong = falsePositiveShare(filter, 4 * setting.operations);
      return [Number(((8 * filter.bytes) / held).toFixed(1)), 100 * wrong];
    });
    return { name, points: points.sort(([a], [b]) => a - b) };
  });
  return { members, series };
}

function byStage(standings: Standings, operation: string): FigureSeries[] {
  const able = Object.entries(standings).filter(([, [measures]]) => `${operation} 0` in measures);
  const middles = range(STAGES).map((at) => (100 * (at + 0.5)) / STAGES);
  return sweep(
    Object.fromEntries(able),
    middles,
    ([measures], _, at) => measures[`${operation} ${at}`],
  );
}

function speedFigures(standings: Standings): Figure[] {
  const fullness = { label: 'Share of its capacity in use (%)' };
  return [
    {
      id: 'filters-lookup',
      title: 'Figure 4.5: lookups in a full filter',
      x: { label: 'Lookups that are for members (%)' },
      series: sweep(standings, MEMBER_PERCENTS, ([measures], at) => measures[`lookup ${at}`]),
    },
    {
      id: 'filters-construction',
      title: 'Table 4.3: construction, from empty to full',
      x: fullness,
      series: sweep(standings, [100], ([measures]) => measures.construction),
    },
    {
      id: 'filters-insert',
      title: 'Figure 4.8: insertions',
      x: fullness,
      series: byStage(standings, 'insert'),
    },
    {
      id: 'filters-delete',
      title: 'Figure 4.9: deletions',
      x: fullness,
      series: byStage(standings, 'delete'),
    },
  ].map((figure) => ({ ...figure, y: SPEED }));
}

export const filters: Experiment = {
  async run({ quick }) {
    const [plannedKeys, operations] = quick ? [500_000, 200_000] : [4e6, 1e6];
    const setting = { plannedKeys, operations, bytes: new CuckooFilter(plannedKeys).bytes };
    const { members, series } = space(setting);
    const plan = { names: Object.keys(FILTERS), settings: [setting], data: members, quick };
    const standings = await race({ module: import.meta.url, ...plan });
    return {
      title: 'Fan’s thesis, chapter 4: cuckoo and Bloom filters',
      method: `Each filter has ${formatCount(setting.bytes)} bytes, where the thesis has 192 MB.`,
      figures: [
        {
          id: 'filters-space',
          title: 'Table 4.3 and Figure 4.4: full filters',
          x: { label: 'Bits for each key' },
          y: { label: 'False positives (%)', log: true },
          series,
        },
        ...speedFigures(standings),
      ],
    };
  },
};
