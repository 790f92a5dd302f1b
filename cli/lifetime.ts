import { DEPLOYED_VARIABLE } from '../common/deployed.js';
import type { Notice } from '../deploy/service.js';
import { print, printJson } from './terminal.js';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const isDeployed = process.env[DEPLOYED_VARIABLE] !== undefined;
// It is true of this process alone, so no child may inherit it.
Reflect.deleteProperty(process.env, DEPLOYED_VARIABLE);

let onHangUp: (() => void) | undefined;

/** SIGHUP then calls this, and no longer stops the process. */
export function reloadOnHangUp(reload: () => void): void {
  onHangUp = reload;
}

/** Aborts on SIGINT or SIGTERM, or when the deployment that started this process is gone. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new Error('stopped by a signal'));
  for (const signal of STOP_SIGNALS)
    process.on(signal, () => (signal === 'SIGHUP' && onHangUp ? onHangUp() : stop()));
  if (process.send) {
    process.on('disconnect', stop).channel?.unref();
    if (!process.connected) stop();
  }
  return controller.signal;
}

export type Start = (
  defer: (stop: () => unknown) => void,
  signal: AbortSignal,
  fail: (error: Error) => void,
) => Promise<void>;

/** Runs `start`, waits for the signal or for `fail`, and then undoes what was deferred, the latest first. */
export async function runUntilStopped(start: Start, waits = true): Promise<void> {
  const signal = stopSignal();
  const stops: (() => unknown)[] = [];
  try {
    const failure = new AbortController();
    await start(
      (stop) => stops.unshift(stop),
      signal,
      (error) => failure.abort(error),
    );
    if (waits) await Promise.race([stopped(signal), stopped(failure.signal)]);
    failure.signal.throwIfAborted();
  } finally {
    for (const stop of stops) await stop();
  }
}

export function stopped(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    signal.addEventListener('abort', () => resolve());
  });
}

/** Returns whether there is a deployment to tell. */
export function notify(notice: Notice): boolean {
  if (!isDeployed || !process.connected) return false;
  process.send?.(notice, () => undefined);
  return true;
}

export function announce(addresses: Record<string, string>, json?: boolean): void {
  notify({ kind: 'ready', addresses });
  if (json) printJson(addresses);
  else
    print(
      `ready: ${Object.entries(addresses)
        .map((entry) => entry.join(' '))
        .join(', ')}`,
    );
}
