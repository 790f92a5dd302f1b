import { until } from '../../../common/waiting.js';
import { Breach } from './operations.js';

/** Far more than any recovery takes, even on a loaded machine. */
export const PATIENCE_MS = 60_000;

export async function demand(
  what: string,
  holds: () => boolean | Promise<boolean>,
  signal: AbortSignal,
): Promise<void> {
  if (!(await until(holds, PATIENCE_MS, signal)))
    throw new Breach(`waited ${PATIENCE_MS / 1000} s for ${what}`);
}
