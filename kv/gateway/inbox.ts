import { HangUp, Input } from './input.js';
import { type Job, type Protocol, replying } from './job.js';

/** How many of a closed connection's commands other connections can see, and so wait for. */
const MAX_JOBS_IN_VIEW = 1024;

/** What a client has sent, as the commands that have not started. */
export class Inbox {
  /** Those taken from the input: the next one, or many once the input has ended. */
  readonly jobs: Job[] = [];
  receivedBytes = 0;
  private readonly input = new Input();
  private protocol?: Protocol;
  private hasEnded = false;
  private hasHungUp = false;

  constructor(private readonly protocolFor: (firstByte: number) => Protocol) {}

  get unreadBytes(): number {
    return this.input.length;
  }

  /** Up to the end of the last command in `jobs`. */
  get takenBytes(): number {
    return this.receivedBytes - this.input.length;
  }

  get expectsMore(): boolean {
    return !this.hasEnded && !this.hasHungUp;
  }

  add(bytes: Buffer): void {
    if (this.hasHungUp) return;
    this.protocol ??= this.protocolFor(bytes[0]);
    this.receivedBytes += bytes.length;
    this.input.add(bytes);
  }

  end(): void {
    this.hasEnded = true;
    this.peek();
  }

  peek(): Job | undefined {
    const wanted = this.hasEnded ? MAX_JOBS_IN_VIEW : 1;
    while (this.jobs.length < wanted) {
      const job = this.take();
      if (!job) break;
      this.jobs.push(job);
    }
    return this.jobs.at(0);
  }

  private take(): Job | undefined {
    if (this.hasHungUp) return undefined;
    try {
      return this.protocol?.(this.input);
    } catch (error) {
      this.hasHungUp = true;
      return replying(error instanceof HangUp ? error.message : '');
    }
  }
}
