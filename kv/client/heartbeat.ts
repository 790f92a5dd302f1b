import { Status } from '../../p4/wire.js';
import type { RemoteBackend } from './remote-backend.js';

const BEAT_MS = 250;
/** Beats and not time, so that a pause of our own is not taken for the backend's. */
const SILENT_BEATS = 6;

/** Pings one backend, to learn that it is down before a request has to wait for it. */
export class Heartbeat {
  /** It has answered, and can serve. */
  isWell = false;
  /** Resolves once the first ping has had its chance. */
  readonly started: Promise<void>;
  private readonly timer = setInterval(() => void this.beat(), BEAT_MS).unref();
  private silentBeats = 0;
  private heard = 0;
  private isClosed = false;

  /**
   * @param report Hears why the backend cannot serve, or undefined if it can.
   * @param onMembership Hears the tag of the one that it serves.
   */
  constructor(
    private readonly backend: RemoteBackend,
    private readonly report: (problem: string | undefined) => void,
    private readonly onMembership: (tag: number) => void,
  ) {
    this.started = this.beat();
  }

  close(): void {
    clearInterval(this.timer);
    this.isClosed = true;
  }

  private async beat(): Promise<void> {
    const { window, clock } = this.backend;
    this.silentBeats = window.answers === this.heard ? this.silentBeats + 1 : 0;
    this.heard = window.answers;
    window.isDown = this.silentBeats >= SILENT_BEATS;
    if (window.isDown) this.tell('it does not answer; check it and the switch');
    const reply = await clock.ping(4 * BEAT_MS);
    const membershipTag = reply?.stamp;
    if (membershipTag !== undefined) this.onMembership(membershipTag);
    // An older backend refuses the ping, which shows just as well that it is there.
    if (reply) this.tell(reply.status === Status.StoreError ? String(reply.value) : undefined);
  }

  private tell(problem: string | undefined): void {
    this.isWell = problem === undefined;
    if (!this.isClosed) this.report(problem);
  }
}
