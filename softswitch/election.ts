import { type ServerDuplexStream, status } from '@grpc/grpc-js';
import { P4RuntimeError } from '../controlplane/p4runtime/errors.js';
import type { Messages } from '../controlplane/p4runtime/messages.js';
import { toUint128 } from '../controlplane/p4runtime/service.js';

export type ControllerStream = ServerDuplexStream<
  Messages['StreamMessage'],
  Messages['StreamMessage']
>;

/** Arbitration as the specification has it: when the primary leaves, no one is until a higher bid. */
export class Election {
  private readonly bids = new Map<ControllerStream, bigint>();
  private highest = 0n;

  constructor(private readonly deviceId: string) {}

  get primary(): ControllerStream | undefined {
    for (const [stream, bid] of this.bids) if (this.isWinning(bid)) return stream;
    return undefined;
  }

  bid(stream: ControllerStream, electionId: bigint): void {
    for (const [other, bid] of this.bids) {
      if (other !== stream && bid === electionId && bid > 0n) {
        throw new P4RuntimeError('INVALID_ARGUMENT', 'another controller has this election id');
      }
    }
    const before = this.primary;
    this.bids.set(stream, electionId);
    if (electionId > this.highest) this.highest = electionId;
    this.announce(before === this.primary ? [stream] : this.bids.keys());
  }

  leave(stream: ControllerStream): void {
    const wasPrimary = stream === this.primary;
    this.bids.delete(stream);
    if (wasPrimary) this.announce(this.bids.keys());
  }

  checkPrimary(electionId: bigint): void {
    if (this.primary && this.isWinning(electionId)) return;
    throw new P4RuntimeError('PERMISSION_DENIED', 'only the primary controller may do this');
  }

  private isWinning(bid: bigint): boolean {
    return bid > 0n && bid === this.highest;
  }

  private announce(streams: Iterable<ControllerStream>): void {
    const { primary, deviceId } = this;
    for (const stream of streams) {
      const code =
        stream === primary ? status.OK : primary ? status.ALREADY_EXISTS : status.NOT_FOUND;
      stream.write({
        arbitration: {
          deviceId,
          electionId: toUint128(this.highest),
          status: { code, message: '' },
        },
      });
    }
  }
}
