import { Breach } from './operations.js';
import type { Feat } from './recorder.js';

const LEAST_ACKNOWLEDGED_SHARE = 0.01;
const NEEDED: readonly Feat[] = [
  'switch hits on short keys',
  'switch hits on long keys',
  'switch hits on absent keys',
  'large values read',
  'acknowledged incr',
  'acknowledged cas',
];

type Counts = Record<'operations' | 'acknowledged' | 'faults', number>;
type Feats = ReadonlyMap<Feat, number>;

export function missingFeats(feats: Feats): Feat[] {
  return NEEDED.filter((feat) => !feats.get(feat));
}

/** A cache that does nothing breaks no promise, and must not pass for that. */
export function checkNotVacuous({ operations, acknowledged, faults }: Counts, feats: Feats): void {
  const lacks = [
    ...missingFeats(feats).map((feat) => `no ${feat}`),
    faults === 0 && 'no faults',
    acknowledged <= LEAST_ACKNOWLEDGED_SHARE * operations && 'hardly any acknowledged writes',
  ].filter(Boolean);
  if (lacks.length > 0) throw new Breach(`the run proved nothing: it had ${lacks.join(' and ')}`);
}
