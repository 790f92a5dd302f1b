import { DEPLOYED_VARIABLE } from '../common/deployed.js';
import type { Notice } from '../deploy/service.js';
import { print, printJson } from './terminal.js';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const isDeployed = process.env[DEPLOYED_VARIABLE] !== undefined;
// It is true of this process alone, so no child may inherit it.
Reflect.deleteProperty(process.env, DEPLOYED_VARIABLE);

/** Of a part that can run from a deployment's file. */
export interface ConfigFlags {
  config?: string;
  check?: boolean;
}

let reload: (() => Promise<void>) | undefined;
let letReloadsRun = (): void => undefined;
/** A SIGHUP that comes while a part is starting waits here. */
let reloading = new Promise<void>((resolve) => (letReloadsRun = resolve));

/** What SIGHUP does, one at a time, in a part that runs from a file. */
export function onReload(work: () => Promise<void>): void {
  reload = work;
  letReloadsRun();
}

/** Aborts on SIGINT or SIGTERM, or when the deployment that started this process is gone. */
export function stopSignal({ config = '-' }: ConfigFlags = {}): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => controller.abort(new Error('stopped by a signal'));
  const queueReload = (): unknown => (reloading = reloading.then(() => reload?.()));
  for (const signal of STOP_SIGNALS)
    process.on(signal, signal === 'SIGHUP' && config !== '-' ? queueReload : stop);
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
export async function runUntilStopped(start: Start, flags: ConfigFlags = {}): Promise<void> {
  const signal = stopSignal(flags);
  const stops: (() => unknown)[] = [];
  try {
    const failure = new AbortController();
    await start(
      (stop) => stops.unshift(stop),
      signal,
      (error) => failure.abort(error),
    );
    if (!flags.check) await Promise.race([stopped(signal), stopped(failure.signal)]);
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
