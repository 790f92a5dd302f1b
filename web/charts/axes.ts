import { format } from 'd3-format';
import { formatCount } from '../../common/numbers.js';
import { formatBytes } from '../../simulator/units.js';
import type { Axis } from './plot.js';

const short = format('.3~s');
const plain = format('.3~r');

export function countAxis(label: string, unit: string, more: Partial<Axis> = {}): Axis {
  return {
    label,
    tick: (value) => (Math.abs(value) < 1 ? plain(value) : short(value)),
    exact: (value) => `${formatCount(value)} ${unit}`.trim(),
    ...more,
  };
}

/** For values that are already in percent or points. */
export function decimalAxis(
  label: string,
  unit: string,
  digits: number,
  more: Partial<Axis> = {},
): Axis {
  return { label, tick: plain, exact: (value) => `${value.toFixed(digits)}${unit}`, ...more };
}

export function byteAxis(sizes: number[]): Axis {
  return {
    label: 'Cache size (bytes)',
    log: true,
    ticks: sizes,
    tick: formatBytes,
    exact: formatBytes,
  };
}

/** As on the command line, k and m are powers of 1,024. */
export function sizeAxis(sizes: number[]): Axis {
  const tick = (size: number): string =>
    size % 2 ** 19 === 0 && size >= 2 ** 20
      ? `${size / 2 ** 20}m`
      : size % 1024 === 0
        ? `${size / 1024}k`
        : formatCount(size);
  return countAxis('Cache size (slots)', 'slots', { log: true, ticks: sizes, tick });
}
