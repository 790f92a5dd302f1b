import { type Done, settle } from './done.js';

/** After a failed attempt, requests get its error for this long, and wait no longer for the next. */
const REST_MS = 100;

export interface Link {
  readonly isOpen: boolean;
  close(): void;
}

/** Keeps one link to a server. A broken one is dropped whole, so nothing of it reaches the next. */
export class Redialer<L extends Link> {
  private link?: L;
  private attempt?: Promise<L>;
  private failure?: Error;
  private isClosed = false;

  constructor(private readonly dial: () => Promise<L>) {}

  /** Callers go on in the order in which they asked. */
  current(): Promise<L> {
    if (this.isClosed) return Promise.reject(new Error('the link is closed'));
    if (!this.attempt || this.link?.isOpen === false) this.attempt = this.redial();
    return this.attempt;
  }

  /** As `current`, and at once if the link is open. */
  use(done: Done<L>): void {
    if (this.link?.isOpen) done(this.link);
    else settle(this.current(), done);
  }

  close(): void {
    this.isClosed = true;
    this.link?.close();
  }

  private redial(): Promise<L> {
    this.link = undefined;
    return new Promise((resolve, reject) => {
      // A server that hangs would otherwise cost every request a whole time-out.
      if (this.failure) setTimeout(reject, REST_MS, this.failure).unref();
      this.dial().then(
        (link) => {
          [this.link, this.attempt, this.failure] = [link, Promise.resolve(link), undefined];
          if (this.isClosed) link.close();
          resolve(link);
        },
        (error: unknown) => {
          setTimeout(() => (this.attempt = undefined), REST_MS).unref();
          reject((this.failure = error as Error));
        },
      );
    });
  }
}
