/** After a failed attempt, requests get its error for this long. */
const REST_MS = 100;

export interface Link {
  readonly isOpen: boolean;
  close(): void;
}

/** Keeps one link to a server. A broken one is dropped whole, so nothing of it reaches the next. */
export class Redialer<L extends Link> {
  private link?: L;
  private attempt?: Promise<L>;
  private isClosed = false;

  constructor(private readonly dial: () => Promise<L>) {}

  /** Callers go on in the order in which they asked. */
  current(): Promise<L> {
    if (this.isClosed) return Promise.reject(new Error('the store is closed'));
    if (!this.attempt || this.link?.isOpen === false) this.attempt = this.redial();
    return this.attempt;
  }

  close(): void {
    this.isClosed = true;
    this.link?.close();
  }

  private async redial(): Promise<L> {
    this.link = undefined;
    try {
      const link = (this.link = await this.dial());
      if (this.isClosed) link.close();
      return link;
    } catch (error) {
      setTimeout(() => (this.attempt = undefined), REST_MS).unref();
      throw error;
    }
  }
}
