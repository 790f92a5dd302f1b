import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { median } from '../../common/arrays.js';

const TURNS = 3;

export type Measures = Record<string, number>;

/** Runs once at one setting, and times what it wants to with `cpuSeconds` or `rate`. */
export type Contestant<Setting, Data> = (setting: Setting, data: Data) => Measures;

interface Race<Setting, Data> {
  /** The URL of a module that exports `CONTESTANTS`, by name. */
  module: string;
  names: readonly string[];
  settings: readonly Setting[];
  /** Each contestant gets a copy. */
  data: Data;
  /** One turn each in place of three. */
  quick?: boolean;
}

/** For each contestant, and then each setting, the median of every measure. */
export type Standings = Record<string, Measures[]>;

/** Unlike the time of day, this does not grow when other programs take the core. */
export function cpuSeconds(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

/** Millions a second. */
export function rate(count: number, work: () => void): number {
  return count / cpuSeconds(work) / 1e6;
}

function medians(turns: readonly Measures[]): Measures {
  return Object.fromEntries(
    Object.keys(turns[0]).map((name) => [name, median(turns.map((turn) => turn[name]))]),
  );
}

async function takeTurn(lanes: readonly Worker[], setting: unknown): Promise<Measures[]> {
  const turn: Measures[] = [];
  for (const lane of lanes) {
    lane.postMessage(setting);
    turn.push((await once(lane, 'message'))[0] as Measures);
  }
  return turn;
}

/**
 * The contestants take turns, so that they meet the same noise. Each has a thread to itself, since
 * V8 compiles shared code for the classes that it has seen, which would favour whoever came first.
 */
export async function race<Setting, Data>(plan: Race<Setting, Data>): Promise<Standings> {
  const { module, names, settings, data, quick } = plan;
  const lanes: Worker[] = [];
  try {
    for (const name of names) {
      const options = { workerData: { module, name, data }, execArgv: [] };
      const lane = new Worker(new URL('./lane.js', import.meta.url), options);
      lanes.push(lane);
      await once(lane, 'message');
    }
    const standings: Standings = Object.fromEntries(names.map((name) => [name, []]));
    // The first turn pays for compiling, which a median leaves out and a single turn would not.
    if (quick) await takeTurn(lanes, settings[0]);
    for (const setting of settings) {
      const turns: Measures[][] = [];
      while (turns.length < (quick ? 1 : TURNS)) turns.push(await takeTurn(lanes, setting));
      for (const [at, name] of names.entries())
        standings[name].push(medians(turns.map((turn) => turn[at])));
    }
    return standings;
  } finally {
    await Promise.all(lanes.map((lane) => lane.terminate()));
  }
}
