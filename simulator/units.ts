import { formatCount } from '../common/numbers.js';

export const BYTE_UNITS: Readonly<Record<string, number>> = {
  B: 1,
  kB: 1e3,
  KiB: 2 ** 10,
  MB: 1e6,
  MiB: 2 ** 20,
  GB: 1e9,
  GiB: 2 ** 30,
  TB: 1e12,
  TiB: 2 ** 40,
};

/** Exactly, in the unit that gives the shortest number. */
export function formatBytes(bytes: number): string {
  return Object.entries(BYTE_UNITS)
    .filter(([, unit]) => bytes >= unit && Number.isInteger((4 * bytes) / unit))
    .map(([name, unit]) => ({ name, digits: String(bytes / unit) }))
    .reverse()
    .sort((a, b) => a.digits.length - b.digits.length)
    .map(({ name, digits }) => `${digits} ${name}`)[0];
}

/** A size in bytes has its unit, and one in slots is a bare count. */
export function formatSize({ size, sizeUnit }: { size: number; sizeUnit?: 'bytes' }): string {
  return sizeUnit ? formatBytes(size) : formatCount(size);
}
