import { quote } from '../../common/errors.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type {
  Arbitration,
  Messages,
  RawPacket,
  Sender,
} from '../../controlplane/p4runtime/messages.js';
import { fromUint128 } from '../../controlplane/p4runtime/service.js';
import { type ControllerStream, Election } from './election.js';
import { invalid, outcomeOf, statusOf, unimplemented } from './statuses.js';

/** Packet-ins and errors past this many are dropped, so a controller that stops reading costs no memory. */
const MAX_QUEUED_MESSAGES = 1024;
/** A role's highest election id is never forgotten. */
const MAX_ROLES = 256;

function roleKey(name = '', id = '0'): string | bigint {
  return name || BigInt(id);
}

function bidOf({ electionId }: Pick<Arbitration, 'electionId'>): bigint | undefined {
  return electionId ? fromUint128(electionId) : undefined;
}

function offer(stream: ControllerStream | undefined, message: Messages['StreamMessage']): void {
  if (stream && stream.writableLength < MAX_QUEUED_MESSAGES) stream.write(message);
}

/** The open streams. Each role has a primary of its own, with access to the whole pipeline. */
export class Controllers {
  private readonly elections = new Map<string | bigint, Election>();

  constructor(
    private readonly deviceId: string,
    private readonly packetOut: (packet: RawPacket) => void,
  ) {
    this.elections.set(roleKey(), new Election({ deviceId }));
  }

  get hasPrimary(): boolean {
    return [...this.elections.values()].some(({ primary }) => primary);
  }

  checkDevice({ deviceId }: { deviceId: string }): void {
    if (deviceId !== this.deviceId)
      throw new P4RuntimeError('NOT_FOUND', `the device id is ${this.deviceId}, not ${deviceId}`);
  }

  checkPrimary(sender: Sender): void {
    this.checkDevice(sender);
    const role = roleKey(sender.role, sender.roleId);
    const election = this.elections.get(role);
    if (!election)
      throw new P4RuntimeError('NOT_FOUND', `no one has bid for the role ${quote(String(role))}`);
    if (!election.isPrimary(bidOf(sender)))
      throw new P4RuntimeError('PERMISSION_DENIED', 'only the primary controller may do this');
  }

  packetIn(payload: Buffer): void {
    for (const { primary } of this.elections.values())
      offer(primary, { packet: { payload, metadata: [] } });
  }

  attach(stream: ControllerStream): void {
    let election: Election | undefined;
    let isOpen = true;
    const leave = (): void => {
      isOpen = false;
      election?.leave(stream);
    };
    stream.on('cancelled', leave).on('end', () => {
      leave();
      stream.end();
    });
    stream.on('data', (message: Messages['StreamMessage']) => {
      if (!isOpen) return;
      if (!message.arbitration) return this.receive(message, stream, stream === election?.primary);
      try {
        election = this.electionFor(message.arbitration, election);
        election.bid(stream, bidOf(message.arbitration));
      } catch (error) {
        leave();
        stream.emit('error', statusOf(error));
      }
    });
  }

  private electionFor({ deviceId, role }: Arbitration, joined?: Election): Election {
    const key = roleKey(role?.name, role?.id);
    let election = this.elections.get(key);
    if (joined && (joined !== election || deviceId !== this.deviceId))
      throw new P4RuntimeError('FAILED_PRECONDITION', 'a stream cannot change its device or role');
    this.checkDevice({ deviceId });
    if (role?.config) throw invalid('the embedded switch cannot limit a role; send no role config');
    if (election) return election;
    if (this.elections.size >= MAX_ROLES)
      throw new P4RuntimeError('RESOURCE_EXHAUSTED', `there are ${MAX_ROLES} roles already`);
    election = new Election({ deviceId, role });
    this.elections.set(key, election);
    return election;
  }

  private receive(
    { packet, digest }: Messages['StreamMessage'],
    stream: ControllerStream,
    isPrimary: boolean,
  ): void {
    const outcome = outcomeOf(() => {
      if (digest) throw invalid('the P4 program has no digests');
      if (!packet) throw unimplemented('this kind of stream message');
      if (!isPrimary)
        throw new P4RuntimeError('PERMISSION_DENIED', 'only the primary can send packets');
      this.packetOut(packet);
    });
    const subject = digest ? 'digestListAck' : packet ? 'packetOut' : 'other';
    if (outcome.canonicalCode) offer(stream, { error: { ...outcome, [subject]: {} } });
  }
}
