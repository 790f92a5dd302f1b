import type { Reason } from './miss-reasons.js';

/** What a gateway answers to `GET /hot`. */
export interface HotReport {
  /** How far back it looks. */
  seconds: number;
  /** A key, in hexadecimal, has a row for its hits and one for each reason that it missed for. */
  rates: { hex: string; reason?: Reason; rate: number }[];
}

interface HotKey {
  key: string;
  hex: string;
  /** Reads a second. */
  rate: number;
  hitShare: number;
  /** The commonest, if it has missed. */
  reason?: Reason;
}

/** Over several gateways, hottest first. */
export function hottestOf(reports: readonly HotReport[], count: number): HotKey[] {
  const byKey = new Map<string, Map<Reason | undefined, number>>();
  for (const { hex, reason, rate } of reports.flatMap(({ rates }) => rates)) {
    const rates = byKey.get(hex) ?? new Map<Reason | undefined, number>();
    byKey.set(hex, rates.set(reason, (rates.get(reason) ?? 0) + rate));
  }
  const keys = [...byKey].map(([hex, rates]) => {
    const rate = [...rates.values()].reduce((total, part) => total + part);
    const misses = [...rates]
      .filter(([reason]) => reason)
      .sort(([, one], [, other]) => other - one);
    const key = Buffer.from(hex, 'hex').toString();
    return {
      key,
      hex,
      rate,
      hitShare: (rates.get(undefined) ?? 0) / rate,
      reason: misses.at(0)?.[0],
    };
  });
  return keys.sort((one, other) => other.rate - one.rate).slice(0, count);
}
