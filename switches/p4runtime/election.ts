import { type ServerDuplexStream, status } from '@grpc/grpc-js';
import type { Arbitration, Messages } from '../../controlplane/p4runtime/messages.js';
import { toUint128 } from '../../controlplane/p4runtime/service.js';
import { invalid } from './statuses.js';

export type ControllerStream = ServerDuplexStream<
  Messages['StreamMessage'],
  Messages['StreamMessage']
>;

/**
 * One role's arbitration, as the specification has it: when the primary leaves, no one is primary
 * until a bid at least as high. A controller with no election id is always a backup.
 */
export class Election {
  primary?: ControllerStream;
  private readonly bids = new Map<ControllerStream, bigint | undefined>();
  private highest?: bigint;

  constructor(private readonly subject: Pick<Arbitration, 'deviceId' | 'role'>) {}

  bid(stream: ControllerStream, electionId: bigint | undefined): void {
    for (const [other, bid] of this.bids) {
      if (other !== stream && bid !== undefined && bid === electionId)
        throw invalid('another controller has this election id');
    }
    this.bids.set(stream, electionId);
    if (electionId !== undefined && electionId >= (this.highest ?? 0n)) {
      this.highest = electionId;
      this.appoint(stream);
    } else if (stream === this.primary) this.appoint(undefined);
    else this.tell(stream);
  }

  leave(stream: ControllerStream): void {
    this.bids.delete(stream);
    if (stream === this.primary) this.appoint(undefined);
  }

  isPrimary(electionId: bigint | undefined): boolean {
    return this.primary !== undefined && electionId === this.highest;
  }

  private appoint(primary: ControllerStream | undefined): void {
    this.primary = primary;
    for (const stream of this.bids.keys()) this.tell(stream);
  }

  private tell(stream: ControllerStream): void {
    const { primary, highest } = this;
    const code =
      stream === primary ? status.OK : primary ? status.ALREADY_EXISTS : status.NOT_FOUND;
    const electionId = highest === undefined ? undefined : toUint128(highest);
    stream.write({ arbitration: { ...this.subject, electionId, status: { code, message: '' } } });
  }
}
