import { CacheError } from './errors.js';
import type { Signal } from './exchange.js';

/** Under the 64 packets that a BMv2 queue holds. */
const IN_FLIGHT = 32;
const TICK_MS = 50;

export interface MultiGet<T> {
  /** Each key's backend. */
  owners: readonly number[];
  read(at: number, signal: Signal): Promise<T>;
  /** Once some key is answered, how long a silence ends the wait for the others. */
  patienceMs?: number;
  signal?: Signal;
}

/** Reads many keys, a window at a time for each backend, so that one that stalls holds up no other. */
export function multiGet<T>(job: MultiGet<T>): Promise<(T | CacheError)[]> {
  const { owners, patienceMs = Infinity } = job;
  const outcomes = owners.map((): T | CacheError | undefined => undefined);
  /** Each backend's unsent keys, last first. */
  const lanes: (number[] | undefined)[] = [];
  for (let at = owners.length - 1; at >= 0; at--) (lanes[owners[at]] ??= []).push(at);
  return new Promise((resolve) => {
    if (owners.length === 0) return resolve([]);
    const signal = { aborted: false };
    let [unfinished, answered, silentTicks] = [owners.length, 0, 0];
    const end = (): void => {
      signal.aborted = true;
      clearInterval(timer);
      const late = (): CacheError =>
        new CacheError('timeout', 'its backend did not answer in time');
      resolve(outcomes.map((outcome) => outcome ?? late()));
    };
    const sendNext = (lane: number[]): void => {
      const at = lane.pop();
      if (at === undefined || signal.aborted) return;
      const settle = (outcome: T | CacheError): void => {
        outcomes[at] = outcome;
        if (!(outcome instanceof CacheError)) [answered, silentTicks] = [answered + 1, 0];
        if (--unfinished === 0) end();
        else sendNext(lane);
      };
      job.read(at, signal).then(settle, settle);
    };
    const widen = (): void => {
      for (const lane of lanes) for (let sent = 0; lane && sent < IN_FLIGHT; sent++) sendNext(lane);
    };
    const timer = setInterval(() => {
      if (job.signal?.aborted === true || (answered > 0 && TICK_MS * silentTicks >= patienceMs))
        end();
      // The switch may hold keys that wait behind those of a stalled backend.
      else if (silentTicks++ > 0) widen();
    }, TICK_MS);
    widen();
  });
}
