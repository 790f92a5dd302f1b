import type { Channel } from './channel.js';
import { P4RuntimeError } from './errors.js';
import { P4RUNTIME } from './service.js';

const INTERVAL_MS = 1000;
/** One deadline can pass because this process was paused, with the answer waiting to be read. */
const MISSES = 2;

/**
 * Finds a connection that died with no FIN, by asking for the switch's capabilities. HTTP/2 pings
 * will not do: gRPC's C++ server, in BMv2 and Stratum, allows an idle client one in five minutes, and
 * then hangs up with `too_many_pings`.
 */
export class Keepalive {
  private timer?: NodeJS.Timeout;
  private misses = 0;
  private excuses = 0;

  constructor(
    private readonly channel: Channel,
    private readonly deadlineMs: number,
  ) {}

  start(onSilence: () => void): void {
    this.misses = 0;
    this.schedule(INTERVAL_MS, onSilence);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** The switch has sent something else, which an answer may be queued behind. */
  noteLife(): void {
    this.misses = 0;
  }

  /** Silence does not count until `call` ends. The calls go on, to draw a reset from a new host. */
  async excuseDuring<T>(call: Promise<T>): Promise<T> {
    this.excuses++;
    try {
      return await call;
    } finally {
      this.excuses--;
      this.misses = 0;
    }
  }

  private schedule(delayMs: number, onSilence: () => void): void {
    const check = async (): Promise<void> => {
      const answered = await this.isAnswered();
      if (this.timer !== timer) return;
      this.misses = answered || this.excuses > 0 ? 0 : this.misses + 1;
      if (this.misses === MISSES) onSilence();
      else this.schedule(answered ? INTERVAL_MS : 0, onSilence);
    };
    const timer = (this.timer = setTimeout(() => void check(), delayMs));
  }

  /** A refusal is an answer too: servers before P4Runtime 1.1 lack this call. */
  private isAnswered(): Promise<boolean> {
    return this.channel.call(P4RUNTIME.capabilities, {}, this.deadlineMs).then(
      () => true,
      (error: unknown) => !(error instanceof P4RuntimeError && error.code === 'DEADLINE_EXCEEDED'),
    );
  }
}
