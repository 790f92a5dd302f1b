import { until } from '../../../../common/waiting.js';
import type { Direction, Link, Pace, Relay } from '../relay.js';
import { type Fault, linger, moreAcknowledged, type Scene } from './fault.js';
import { overload } from './overload.js';
import { kill } from './processes.js';

const DIRECTIONS: readonly Direction[] = ['toStore', 'toBackend'];
const TRAFFIC_WAIT_MS = 3000;
/** Long enough for a backend to restart, or to give up on a silent link. */
const RECOVERY_WAIT_MS = 3000;
/** Enough to supersede most of what was held. */
const NEWER_WRITES = 100;
/** Only some places in a message are dangerous ones to cut at. They count as one fault. */
const CUTS_IN_A_ROW = 6;

type LinkFault = (links: Link[], scene: Scene) => Promise<boolean>;

function pickDirection({ random }: Scene): Direction {
  return DIRECTIONS[random.below(DIRECTIONS.length)];
}

function newerWrites({ recorder, backend, signal }: Scene): Promise<boolean> {
  return until(moreAcknowledged(recorder, NEWER_WRITES, backend), RECOVERY_WAIT_MS, signal);
}

const cut: LinkFault = (links, { random }) => {
  links[random.below(links.length)].cut();
  return Promise.resolve(true);
};

function cutWithin(direction: Direction): LinkFault {
  return async (links, { random, signal }) => {
    const bytes = 1 + random.below(300);
    for (const link of links) link.cutAfter(direction, bytes);
    const wasCut = await until(() => links.some((link) => !link.isLive), TRAFFIC_WAIT_MS, signal);
    for (const link of links) link.cutAfter(direction, Infinity);
    return wasCut;
  };
}

const stall: LinkFault = async (links, scene) => {
  const direction = pickDirection(scene);
  for (const link of links) link.hold(direction);
  await linger(scene);
  for (const link of links) link.release(direction);
  return true;
};

/** Nothing crosses, not even a close, so the backend must find out for itself. */
const blackHole: LinkFault = async (links, scene) => {
  for (const link of links) for (const direction of DIRECTIONS) link.hold(direction);
  await newerWrites(scene);
  for (const link of links) link.cut();
  return true;
};

function slow(pickPace: (scene: Scene) => Pace): LinkFault {
  return async (links, scene) => {
    const [direction, pace] = [pickDirection(scene), pickPace(scene)];
    for (const link of links) link.slow(direction, pace);
    await linger(scene);
    for (const link of links) link.slow(direction);
    return true;
  };
}

/** A flood alone seldom outruns a real store, so its replies come at a trickle. */
const overloadSlowStore: LinkFault = async (links, scene) => {
  for (const link of links) link.slow('toBackend', { pieceBytes: 100, delayMs: 5 });
  await overload(scene);
  for (const link of links) link.slow('toBackend');
  return true;
};

/** Holds requests back, parts the backend from them, and delivers them after newer writes. */
function deliverLate(part: (links: Link[], scene: Scene) => unknown): LinkFault {
  return async (links, scene) => {
    const { random, signal } = scene;
    const enough = 200 + random.below(600);
    const holds = (bytes: number): boolean => links.some((link) => link.held('toStore') >= bytes);
    for (const link of links) link.hold('toStore');
    const didHold = await until(() => holds(1), TRAFFIC_WAIT_MS, signal);
    await until(() => holds(enough), 100, signal);
    await part(links, scene);
    await newerWrites(scene);
    for (const link of links) link.release('toStore');
    return didHold;
  };
}

const FAULTS: Record<string, LinkFault> = {
  cut,
  'cut in a request': cutWithin('toStore'),
  'cut in a reply': cutWithin('toBackend'),
  stall,
  'black hole': blackHole,
  split: slow(({ random }) => ({ pieceBytes: 1 + random.below(64), delayMs: 1 })),
  delay: slow(({ random }) => ({ pieceBytes: Infinity, delayMs: 1 + random.below(100) })),
  'overload a slow store': overloadSlowStore,
  'hold and drop': deliverLate((links) => links.forEach((link) => link.dropBackendSide())),
  'hold and kill backend': deliverLate((_, scene) => kill(scene, 'backend')),
};

function onLiveLinks(relay: Relay, fault: LinkFault, times: number): Fault {
  return async (scene) => {
    let done = 0;
    while (
      done < times &&
      (await until(() => relay.links.length > 0, RECOVERY_WAIT_MS, scene.signal)) &&
      (await fault(relay.links, scene))
    )
      done++;
    return done > 0;
  };
}

export function linkFaults(relay: Relay): Record<string, Fault> {
  return Object.fromEntries(
    Object.entries(FAULTS).map(([name, fault]) => [
      name,
      onLiveLinks(relay, fault, name.startsWith('cut in') ? CUTS_IN_A_ROW : 1),
    ]),
  );
}
