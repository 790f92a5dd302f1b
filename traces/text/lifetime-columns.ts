import { quote } from '../../common/errors.js';
import type { RecordBatch } from '../record-batch.js';
import { normalName } from './column-names.js';
import type { Row } from './row.js';
import type { Table } from './table.js';

/** A clock that counts from 1970 passed 10^11 of a unit only if the unit is finer than seconds. */
const UNITS = [
  { name: 'ns', perSecond: 1e9, from: 1e17 },
  { name: 'us', perSecond: 1e6, from: 1e14 },
  { name: 'ms', perSecond: 1e3, from: 1e11 },
];
const SECONDS = { name: 'seconds', perSecond: 1 };

export interface LifetimeColumns {
  columns: number[];
  label: string;
  /** Gives the batch's newest record the row's time and TTL. */
  apply(row: Row, batch: RecordBatch): void;
}

export function findLifetime(table: Table): LifetimeColumns | undefined {
  const [time, ttl] = [table.named('time').at(0), table.named('ttl').at(0)];
  if (time === undefined || ttl === undefined) return undefined;
  const first = Number(table.values(time)[0]);
  const unit =
    UNITS.find(({ name }) => normalName(table.names[time]).endsWith(name)) ??
    UNITS.find(({ from }) => first >= from) ??
    SECONDS;
  return {
    columns: [time, ttl],
    label: `${table.label(ttl)} in seconds, from ${table.label(time)} in ${unit.name}`,
    apply(row, batch): void {
      const text = row.text(time);
      const seconds = /^\d{4}-\d\d-\d\d[T ]/.test(text)
        ? Date.parse(text) / 1000
        : Number(text || NaN) / unit.perSecond;
      if (!Number.isFinite(seconds))
        throw row.error(`the time must be a number or an ISO date, not ${quote(text)}`);
      batch.setLifetime(
        seconds,
        row.isEmpty(ttl) ? 0 : row.countIfKnown(ttl, 'the TTL', 2 ** 32 - 1),
      );
    },
  };
}
