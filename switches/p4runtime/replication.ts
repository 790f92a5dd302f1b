import { portOf } from '../../controlplane/p4runtime/entities.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type { RawReplicationEntry, Replica } from '../../controlplane/p4runtime/messages.js';
import { checkPresence, invalid, unimplemented } from './statuses.js';
import { DROP_PORT } from '../translate/control-code.js';

/** v1model has 16 bits for a group, and for an instance. */
const MAX_GROUP = 0xffff;
const MAX_INSTANCE = 0xffff;

/** A multicast group or a clone session. */
export interface Fanout {
  ports: readonly number[];
  truncateTo?: number;
  /** As it was written, for reading back. */
  entry: RawReplicationEntry;
}

interface Engine {
  multicastGroups: Map<number, Fanout>;
  cloneSessions: Map<number, Fanout>;
}

function locate(
  engine: Engine,
  { multicastGroupEntry: group, cloneSessionEntry: session }: RawReplicationEntry,
): { all: Map<number, Fanout>; id: number; name: string } {
  if (session) {
    const id = session.sessionId;
    return { all: engine.cloneSessions, id, name: `clone session ${id}` };
  }
  if (!group) throw invalid('the entry is neither a multicast group nor a clone session');
  const id = group.multicastGroupId;
  if (id > MAX_GROUP) throw new P4RuntimeError('OUT_OF_RANGE', `the last group is ${MAX_GROUP}`);
  return { all: engine.multicastGroups, id, name: `multicast group ${id}` };
}

function checkedPorts(replicas: readonly Replica[]): number[] {
  const seen = new Set<string>();
  return replicas.map((replica) => {
    if (!replica.port?.length && replica.egressPort === undefined)
      throw invalid('a replica has no port');
    const port = portOf(replica);
    const name = `port ${port}, instance ${replica.instance}`;
    if (port >= DROP_PORT || replica.instance > MAX_INSTANCE)
      throw invalid(`no replica can be ${name}; they end at ${DROP_PORT - 1} and ${MAX_INSTANCE}`);
    if (seen.has(name)) throw invalid(`two replicas are ${name}`);
    seen.add(name);
    return port;
  });
}

function fanoutOf(entry: RawReplicationEntry): Fanout {
  const { multicastGroupEntry: group, cloneSessionEntry: session } = entry;
  const truncateTo = session?.packetLengthBytes ?? 0;
  if (truncateTo < 0) throw invalid('a clone’s length cannot be negative');
  if (session?.classOfService) throw unimplemented('classes of service');
  return { ports: checkedPorts((session ?? group)?.replicas ?? []), truncateTo, entry };
}

export function writeReplication(engine: Engine, type: string, entry: RawReplicationEntry): void {
  const { all, id, name } = locate(engine, entry);
  if (id === 0) throw invalid(`${name} is only for reading them all`);
  checkPresence(type, all.has(id), name);
  if (type === 'DELETE') all.delete(id);
  else all.set(id, fanoutOf(entry));
}

export function readReplication(engine: Engine, like: RawReplicationEntry): RawReplicationEntry[] {
  const { all, id, name } = locate(engine, like);
  if (id !== 0) checkPresence('READ', all.has(id), name);
  return [...all].filter(([other]) => id === 0 || other === id).map(([, { entry }]) => entry);
}
