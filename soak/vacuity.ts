import { Breach } from './operations.js';

const LEAST_ACKNOWLEDGED_SHARE = 0.01;

type Counts = Record<'operations' | 'acknowledged' | 'hits' | 'faults', number>;

/** A cache that does nothing breaks no promise, and must not pass for that. */
export function checkNotVacuous({ operations, acknowledged, hits, faults }: Counts): void {
  const lacks = [
    hits === 0 && 'no switch hits',
    faults === 0 && 'no faults',
    acknowledged <= LEAST_ACKNOWLEDGED_SHARE * operations && 'hardly any acknowledged writes',
  ].filter(Boolean);
  if (lacks.length > 0) throw new Breach(`the run proved nothing: it had ${lacks.join(' and ')}`);
}
