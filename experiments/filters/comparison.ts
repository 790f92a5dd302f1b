import { range } from '../../common/arrays.js';
import type { Figure, FigureSeries } from '../../common/figure.js';
import { CuckooFilter } from '../../sketches/index.js';
import type { Experiment } from '../experiment.js';
import { SPEED, sweep } from '../figures.js';
import { type Contestant, race, type Standings } from '../race/race.js';
import { BlockedBloom } from './blocked-bloom.js';
import { Bloom } from './bloom.js';
import { DLeft } from './d-left.js';
import type { Filter } from './filter.js';
import {
  falsePositiveShare,
  fill,
  lookupSpeeds,
  MEMBER_PERCENTS,
  STAGES,
  workOut,
} from './workout.js';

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

/** The race's data is how many keys each filter holds. Without that, it is filled once and only read. */
function contestant(name: string): Contestant<Setting, Record<string, number> | undefined> {
  let full: { filter: Filter; held: number } | undefined;
  return (setting, members) => {
    if (members)
      return workOut(FILTERS[name](setting, BLOOM_BITS), members[name], setting.operations);
    if (!full) {
      const filter = FILTERS[name](setting, BLOOM_BITS);
      full = { filter, held: fill(filter, 0, setting.plannedKeys) };
    }
    return lookupSpeeds(full.filter, full.held, setting.operations);
  };
}

export const CONTESTANTS = Object.fromEntries(
  Object.keys(FILTERS).map((name) => [name, contestant(name)]),
);

function settingFor(plannedKeys: number, operations: number): Setting {
  return { plannedKeys, operations, bytes: new CuckooFilter(plannedKeys).bytes };
}

function megabytes({ bytes }: Setting): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

/** Fills each filter to the first refusal. */
function space(setting: Setting): { members: Record<string, number>; series: FigureSeries[] } {
  const members: Record<string, number> = {};
  const series = Object.entries(FILTERS).map(([name, create]) => {
    const widths = [BLOOM_BITS, ...(name.endsWith('Bloom') ? OTHER_BLOOM_BITS : [])];
    const points = widths.map((bits): [number, number] => {
      const filter = create(setting, bits);
      const held = fill(filter);
      if (bits === BLOOM_BITS) members[name] = held;
      const wrong = falsePositiveShare(filter, 8 * setting.operations);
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

function lookupFigure(id: string, setting: Setting, standings: Standings): Figure {
  return {
    id,
    title: `Figure 4.5: lookups in a full filter of ${megabytes(setting)}`,
    x: { label: 'Lookups that are for members (%)' },
    y: SPEED,
    series: sweep(standings, MEMBER_PERCENTS, ([measures], at) => measures[`lookup ${at}`]),
  };
}

function stageFigure(operation: string, title: string, standings: Standings): Figure {
  const x = { label: 'Share of its capacity in use (%)' };
  return { id: `filters-${operation}`, title, x, y: SPEED, series: byStage(standings, operation) };
}

export const filters: Experiment = {
  async run({ quick }) {
    const shrink = quick ? 10 : 1;
    // Only the large filters outgrow the processor's caches, as the thesis's do.
    const [small, large] = [2e6, 32e6].map((keys) => settingFor(keys / shrink, 500_000 / shrink));
    const { members, series } = space(small);
    const plan = { module: import.meta.url, names: Object.keys(FILTERS), quick };
    const standings = await race({ ...plan, settings: [small], data: members });
    const largeStandings = await race({ ...plan, settings: [large], data: undefined });
    const construction = Object.entries(standings).map(
      ([name, [measures]]) => `${name} ${measures.construction.toFixed(1)}`,
    );
    return {
      title: 'Fan’s thesis, chapter 4: cuckoo and Bloom filters',
      method: `Each filter has ${megabytes(small)} unless its plot says otherwise; the thesis's have 192 MB. From empty to full, in millions of keys a second: ${construction.join(', ')}.`,
      figures: [
        {
          id: 'filters-space',
          title: 'Table 4.3 and Figure 4.4: full filters',
          x: { label: 'Bits for each key' },
          y: { label: 'False positives (%)', log: true },
          series,
        },
        lookupFigure('filters-lookup', small, standings),
        lookupFigure('filters-lookup-large', large, largeStandings),
        stageFigure('insert', 'Figure 4.8: insertions', standings),
        stageFigure('delete', 'Figure 4.9: deletions', standings),
      ],
    };
  },
};
