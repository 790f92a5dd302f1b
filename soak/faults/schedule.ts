import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../sketches/random.js';
import { demand } from '../waiting.js';
import { type FaultRecord, moreAcknowledged, type Scene } from './fault.js';
import { linkFaults } from './links.js';
import { processFaults } from './processes.js';

const OPERATIONS_PER_FAULT = 9000;
const MAX_AT_ONCE = 3;
const MAX_STAGGER_MS = 200;
/** Between two rounds of faults, as proof that the system came back. */
const WRITES_BETWEEN_ROUNDS = 100;

const STORE_PARTS = ['backend', 'store'];

export interface Extent {
  operations: number;
  /** Leaves out the faults of parts that are the same for every store. */
  isStoreOnly: boolean;
}

/** Every kind once; after that fewer kills, since a restart takes the cores from the load. */
function deal(kinds: readonly string[], count: number, random: Random): string[] {
  const cheap = kinds.filter((kind) => !kind.includes('kill'));
  const dealt: string[] = [];
  for (let left = [...kinds]; dealt.length < count;) {
    if (left.length === 0) left = [...kinds, ...cheap, ...cheap, ...cheap, ...cheap];
    dealt.push(...left.splice(random.below(left.length), 1));
  }
  return dealt;
}

/** Spreads faults over that many operations. The seed fixes their kinds, order and overlaps. */
export async function inflictFaults(
  scene: Scene,
  { operations, isStoreOnly }: Extent,
  log: FaultRecord[],
): Promise<void> {
  const { system, recorder, random, signal } = scene;
  const parts = Object.keys(system.pids());
  const faults = {
    ...processFaults(parts.filter((part) => !isStoreOnly || STORE_PARTS.includes(part))),
    ...(system.relay && linkFaults(system.relay)),
  };
  const kinds = Object.keys(faults);
  const count = Math.max(kinds.length, Math.ceil(operations / OPERATIONS_PER_FAULT));
  const plan = deal(kinds, count, random);

  const inflict = async (kind: string, place: number): Promise<void> => {
    const own = new Random(random.bits());
    await sleep(place * own.below(MAX_STAGGER_MS), undefined, { signal });
    const record = { kind, start: recorder.now(), end: Infinity };
    log.push(record);
    if (await faults[kind]({ ...scene, random: own })) record.end = recorder.now();
    else log.splice(log.indexOf(record), 1);
  };
  const runUntil = async (due: number): Promise<void> => {
    do {
      const hasRecovered = moreAcknowledged(recorder, WRITES_BETWEEN_ROUNDS);
      await demand('writes to be acknowledged again', hasRecovered, signal);
    } while (recorder.operations < due);
  };

  while (plan.length > 0) {
    await runUntil((operations * (count - plan.length + 1)) / (count + 1));
    await Promise.all(plan.splice(0, 1 + random.below(MAX_AT_ONCE)).map(inflict));
  }
  await runUntil(operations);
}
