import { setTimeout as sleep } from 'node:timers/promises';
import { Ask, type Message, NO_BYTES, Op } from '../../p4/wire.js';
import { clockOrigin, secondsBetween } from '../wire/time-of-day.js';
import type { RetryWindow } from './retry-window.js';

/** So a step of the backend's clock misleads us for no longer. */
const TRUST_MS = 2000;
/** The switch may still serve hits for a backend that is down. */
const WAIT_MS = 100;

/** A backend's time of day, by which its items expire. Pings tell it, and our steady clock carries it on. */
export class RemoteClock {
  /** What its time of day was when our steady clock began. None if it has not said. */
  private origin?: number;
  private askedAt = -Infinity;
  private asking?: Promise<unknown>;

  constructor(private readonly window: RetryWindow) {}

  /** Resolves to undefined if no answer comes in time. */
  ping(patienceMs: number): Promise<Message | undefined> {
    const { options } = this.window;
    const sentAt = options.now();
    return new Promise((resolve) => {
      const request = { op: Op.Ping, key: NO_BYTES, asks: Ask.Time };
      this.window.send(request, { deadline: sentAt + patienceMs }, (reply) => {
        const now = (this.askedAt = options.now());
        if (reply instanceof Error) return resolve(undefined);
        const origin = Number(reply.cas) - (sentAt + now) / 2;
        // A slow answer is a vague one, and counts only if it rules out what we knew.
        const isNews = !(Math.abs(origin - (this.origin ?? NaN)) <= (now - sentAt) / 2);
        if (isNews) this.origin = reply.cas === 0n ? undefined : origin;
        resolve(reply);
      });
    });
  }

  /** Gives the seconds to add to one of the backend's times, to have it by our clock. */
  offset(use: (seconds: number) => void): void {
    const give = (): void =>
      use(this.origin === undefined ? 0 : secondsBetween(this.origin, clockOrigin()));
    if (this.window.options.now() - this.askedAt < TRUST_MS) return give();
    this.asking ??= Promise.race([
      this.ping(TRUST_MS / 2),
      sleep(WAIT_MS, undefined, { ref: false }),
    ]).then(() => {
      [this.askedAt, this.asking] = [this.window.options.now(), undefined];
    });
    void this.asking.then(give);
  }
}
