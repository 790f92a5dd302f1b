import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../../../../common/arrays.js';
import { Random } from '../../../../sketches/random.js';
import { BACKENDS } from '../keys.js';
import { GATEWAYS, type System } from '../system.js';
import { demand } from '../waiting.js';
import { type Fault, type FaultRecord, moreAcknowledged, type Scene } from './fault.js';
import { membershipFaults } from './membership.js';
import { overload } from './overload.js';
import { clockFaults, echoReplies } from './preloaded.js';
import { killSecondDeployment, loseReplies, processFaults, RESTART } from './processes.js';

const OPERATIONS_PER_FAULT = 9000;
const MAX_AT_ONCE = 3;
const MAX_STAGGER_MS = 200;
/** Between two rounds of faults, by each backend, as proof that the system came back. */
const WRITES_BETWEEN_ROUNDS = 50;

export interface Extent {
  operations: number;
  /** Leaves out the faults of parts that are the same for every store. */
  isStoreOnly: boolean;
}

/** Those that are for one backend, or for its store. */
function backendFaults({ setup, stores }: System, backend: number): Record<string, Fault> {
  // A switch hears of the other deployment's writes in time only while it and its backends run.
  if (setup.sharing) return {};
  const own = {
    ...processFaults(['backend']),
    'lose replies and kill backend': loseReplies,
    'lose, delay and repeat replies': echoReplies,
  };
  if (setup.isConfigured) return { ...own, 'pause store': processFaults(['store'])['pause store'] };
  return { ...own, overload, ...clockFaults(['backend']), ...stores[backend].faults };
}

function commonFaults(
  { setup, configured, stores }: System,
  isStoreOnly: boolean,
): Record<string, Fault> {
  const faults = isStoreOnly
    ? {}
    : { ...processFaults(['controller', ...GATEWAYS]), ...clockFaults(GATEWAYS) };
  if (setup.sharing) return { ...faults, 'kill second deployment': killSecondDeployment };
  const changes =
    configured &&
    membershipFaults(
      configured,
      stores.map(({ url }) => url),
    );
  return { ...faults, ...changes, ...processFaults(isStoreOnly ? [] : ['switch']) };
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
  scene: Omit<Scene, 'backend'> & { system: System },
  { operations, isStoreOnly }: Extent,
  log: FaultRecord[],
): Promise<void> {
  const { system, recorder, random, signal } = scene;
  const common = commonFaults(system, isStoreOnly);
  const faults = range(BACKENDS).map((backend) => ({
    ...common,
    ...backendFaults(system, backend),
  }));
  const kinds = Object.keys(faults[0]);
  const count = Math.max(kinds.length, Math.ceil(operations / OPERATIONS_PER_FAULT));
  const plan = deal(kinds, count, random);

  const inflict = async (kind: string, rank: number): Promise<void> => {
    const own = new Random(random.bits());
    await sleep(rank * own.below(MAX_STAGGER_MS), undefined, { signal });
    const backend = own.below(BACKENDS);
    const place = kind in common ? '' : `backend ${backend}`;
    const record = { kind, place, start: recorder.now(), end: Infinity };
    log.push(record);
    if (await faults[backend][kind]({ ...scene, backend, random: own }))
      record.end = recorder.now();
    else log.splice(log.indexOf(record), 1);
  };
  const runUntil = async (due: number): Promise<void> => {
    do {
      const proofs = system.deployments.flatMap((_, deployment) =>
        range(BACKENDS).map((at) =>
          moreAcknowledged(recorder, WRITES_BETWEEN_ROUNDS, at, deployment),
        ),
      );
      await demand(
        'writes to be acknowledged again',
        () => proofs.every((holds) => holds()),
        signal,
      );
    } while (recorder.operations < due);
  };

  while (plan.length > 0) {
    await runUntil((operations * (count - plan.length + 1)) / (count + 1));
    const size = 1 + random.below(MAX_AT_ONCE);
    const round = plan.splice(0, plan.slice(0, size).includes(RESTART) ? 1 : size);
    await Promise.all(round.map(inflict));
  }
  await runUntil(operations);
}
