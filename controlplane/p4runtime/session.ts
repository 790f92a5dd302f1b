import type { ClientDuplexStream, ServiceError } from '@grpc/grpc-js';
import { type Channel, MAX_BACKOFF_MS, MIN_BACKOFF_MS } from './channel.js';
import { fromServiceError, P4RuntimeError, statusName } from './errors.js';
import { Keepalive } from './keepalive.js';
import type { Arbitration, Messages, RawPacket } from './messages.js';
import { fromUint128, P4RUNTIME, toUint128 } from './service.js';

export type Standing = 'disconnected' | 'backup' | 'primary';
type Stream = ClientDuplexStream<Messages['StreamMessage'], Messages['StreamMessage']>;

interface SessionListener {
  onStanding(standing: Standing): void;
  onPacket(packet: RawPacket): void;
  onProblem(error: P4RuntimeError): void;
}

/** The stream to a switch: it bids to be primary, and comes back when the link is lost. */
export class Session {
  standing: Standing = 'disconnected';
  electionId: bigint;
  readonly keepalive: Keepalive;
  private stream?: Stream;
  private timer?: NodeJS.Timeout;
  private backoffMs = MIN_BACKOFF_MS;
  private openedAt = 0;

  constructor(
    private readonly channel: Channel,
    private readonly deviceId: string,
    private readonly firstBid: bigint,
    private readonly deadlineMs: number,
    private readonly listener: SessionListener,
  ) {
    this.electionId = firstBid;
    this.keepalive = new Keepalive(channel, deadlineMs);
    this.open();
  }

  sendPacket(packet: RawPacket): void {
    this.stream?.write({ packet });
  }

  /** Drops the stream, and opens another after a pause that grows while failures repeat. */
  restart(): void {
    if (!this.stream) return;
    if (performance.now() - this.openedAt > 2 * MAX_BACKOFF_MS) this.backoffMs = MIN_BACKOFF_MS;
    this.drop();
    // gRPC would put the next stream on the same connection, which may be dead without its knowing.
    this.channel.redial();
    this.timer = setTimeout(() => this.open(), this.backoffMs * (0.75 + Math.random() / 2));
    this.backoffMs = Math.min(MAX_BACKOFF_MS, 2 * this.backoffMs);
    this.become('disconnected');
  }

  close(): void {
    this.drop();
    this.become('disconnected');
  }

  private drop(): void {
    clearTimeout(this.timer);
    this.keepalive.stop();
    this.stream?.cancel();
    this.stream = undefined;
  }

  private open(): void {
    const stream = (this.stream = this.channel.open(P4RUNTIME.stream));
    this.openedAt = performance.now();
    const fail = (error: P4RuntimeError): void => {
      if (this.stream !== stream) return;
      this.restart();
      this.listener.onProblem(error);
    };
    stream.on('data', (message: Messages['StreamMessage']) => {
      if (this.stream === stream) this.receive(message);
    });
    stream.on('error', (error: ServiceError) => fail(fromServiceError(error, 'StreamChannel')));
    stream.on('end', () => fail(new P4RuntimeError('UNAVAILABLE', 'the switch closed the stream')));
    const silence = new P4RuntimeError('DEADLINE_EXCEEDED', 'the switch did not answer the bid');
    this.timer = setTimeout(fail, this.deadlineMs, silence);
    this.keepalive.start(() =>
      fail(new P4RuntimeError('DEADLINE_EXCEEDED', 'the switch has stopped answering')),
    );
    this.bid(this.firstBid);
  }

  private bid(electionId: bigint): void {
    this.electionId = electionId;
    this.stream?.write({
      arbitration: { deviceId: this.deviceId, electionId: toUint128(electionId) },
    });
  }

  private receive({ arbitration, packet, error }: Messages['StreamMessage']): void {
    this.keepalive.noteLife();
    if (packet) this.listener.onPacket(packet);
    if (arbitration) this.arbitrate(arbitration);
    if (error)
      this.listener.onProblem(new P4RuntimeError(statusName(error.canonicalCode), error.message));
  }

  private arbitrate({ status, electionId }: Arbitration): void {
    clearTimeout(this.timer);
    const outcome = statusName(status?.code ?? 0);
    // When the primary leaves, PI promotes the next id. The specification waits for a higher bid.
    const highest = fromUint128(electionId);
    if (outcome === 'NOT_FOUND' && highest >= this.electionId) this.bid(highest + 1n);
    this.become(outcome === 'OK' ? 'primary' : 'backup');
  }

  private become(standing: Standing): void {
    if (standing === this.standing) return;
    this.standing = standing;
    this.listener.onStanding(standing);
  }
}
