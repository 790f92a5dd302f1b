import { destination, type Logger, pino } from 'pino';

/** Logs go to standard error, a line of JSON each, which `base` starts. */
export function createLog(level: string, base: Record<string, string | number>): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, formatters, base }, destination({ fd: 2, sync: true }));
}
